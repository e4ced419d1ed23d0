#!/bin/sh
LC_ALL=C awk -v OFMT=%.12g 'NR == 2 { a = $1 } NR == 3 { b = $1 } END {
    print a, b >> ENVIRON["CALLS"]
    print 3 - (a - 0.6) ^ 2 - 2 * (b - 0.4) ^ 2; print 0.4 - a * a - b * b; print b - 0.5 * a - 0.1
}' "$1" > "$2"
