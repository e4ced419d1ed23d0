#!/bin/sh
# Called as: quadratic.sh INPUT OUTPUT TAG. INPUT holds the number of variables, then one value a line.
LC_ALL=C awk 'NR > 1 { f += (NR - 1) * $1 * $1 } END { printf "%.17g\n", f }' "$1" > "$2"
