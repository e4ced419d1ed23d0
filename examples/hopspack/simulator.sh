#!/bin/sh
# HOPSPACK's protocol: simulator.sh FUNCTION INPUT OUTPUT TAG TYPE. INPUT holds TYPE, n, then the values.
# OUTPUT gets blocks of a count and its values: the objectives, and for TYPE FC the equalities and inequalities.
LC_ALL=C awk -v name="$1" -v OFMT=%.17g 'NR > 2 { v[++n] = $1 } END {
    x = v[1]; y = v[2]
    print 1
    if (name == "ellipse") print x * x + 2 * y * y
    if (name == "far") { for (i = 1; i <= n; i++) f += (v[i] - 10) ^ 2; print f }
    if (name == "disc") { print x + 2 * y; print 0; print 1; print 1 - (x - 1) ^ 2 - (y - 1) ^ 2 }
    if (name == "camel") print (4 - 2.1 * x ^ 2 + x ^ 4 / 3) * x ^ 2 + x * y + (4 * y ^ 2 - 4) * y ^ 2
}' "$2" > "$3"
