#!/bin/sh
# gopt runs: simulator.sh INPUT OUTPUT TAG
# INPUT holds the number of variables, then one value a line.
# Write the objective to OUTPUT, or a line of text if this point fails. TAG is unique: use it to name scratch files.
{ read -r count; read -r radius; read -r height; } < "$1"

LC_ALL=C awk -v r="$radius" -v h="$height" 'BEGIN {
    if (h > 20 * r) { print "Too Slender"; exit }
    pi = 3.141592653589793
    metal = 2 * pi * r * (r + h)
    misfit = log(pi * r * r * h / 330)
    printf "%.17g\n", metal + 1000 * misfit * misfit
}' > "$2"
