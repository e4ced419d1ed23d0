#!/bin/sh
LC_ALL=C awk -v OFMT=%.12g '{
    a = $1; b = $2; print a, b >> ENVIRON["CALLS"]
    print a * a + b * b - 0.4, (a - 0.6) ^ 2 + 2 * (b - 0.4) ^ 2, b - 0.3, a + b
}' "$1"
