#!/bin/sh
sleep "${DELAY:-0}"
LC_ALL=C awk -v OFMT=%.12g 'NR == 2 { a = $1 } NR == 3 { b = $1 } END {
    print a, b >> ENVIRON["CALLS"]
    print (a - 0.6) ^ 2 + 2 * (b - 0.4) ^ 2
}' "$1" > "$2"
