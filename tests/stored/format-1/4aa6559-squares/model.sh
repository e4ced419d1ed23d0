#!/bin/sh
LC_ALL=C awk -v OFMT=%.12g 'NR == 2 { a = $1 } NR == 3 { b = $1 } END {
    print a, b >> ENVIRON["CALLS"]
    if (b < -0.5) { print "Mesh Failed"; exit }
    print a - 0.5; print 2 * (b - 0.2); print a * b + 0.5; print 0.5 - a - b
}' "$1" > "$2"
