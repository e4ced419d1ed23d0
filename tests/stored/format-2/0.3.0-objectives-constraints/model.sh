#!/bin/sh
LC_ALL=C awk -v OFMT=%.12g 'NR == 2 { a = $1 } NR == 3 { b = $1 } END {
    print a, b >> ENVIRON["CALLS"]
    print (a - 0.5) ^ 2 + b ^ 2; print (a + 0.5) ^ 2 + (b - 0.3) ^ 2
    print 0.8 - a * a - b * b; print a + 0.4; print b - 0.5 * a - 0.1
}' "$1" > "$2"
