#!/bin/sh
LC_ALL=C awk -v OFMT=%.12g 'NR == 2 { a = $1 } NR == 3 { b = $1 } END {
    print a, b >> ENVIRON["CALLS"]
    if (a < -0.5) { print "Mesh Failed"; exit }
    print 3 - (a - 0.6) ^ 2 - 2 * (b - 0.4) ^ 2; print 0.4 - a * a - b * b
}' "$1" > "$2"
