#!/bin/sh
# Called as: tank.sh PARAMETERS RESULTS. Each line of PARAMETERS has a value and its name.
LC_ALL=C awk '{ v[$2] = $1 } END {
    pi = atan2(0, -1); r = v["radius"]; h = v["height"]; t = v["plate"]
    printf "%.15g mass\n", 7850 * t * 2 * pi * r * (r + h)
    printf "%.15g volume\n%.15g stress\n", pi * r * r * h, v["pressure"] * r / t
}' "$1" > "$2"
