#!/bin/sh
LC_ALL=C awk -v OFMT=%.12g '{ v[$2] = $1 } END {
    r = v["radius"]; t = v["plate"]; print r, t >> ENVIRON["CALLS"]
    print t * r * r, "mass"; print 3 * r ^ 3, "volume"; print v["pressure"] * r / t, "stress"
}' "$1" > "$2"
