#!/bin/sh
# Stands in for a parallel simulator. Each of its tasks works out the stress in a tube under one load case.
awk -v task="$SLURM_PROCID" '
{ value[$1] = $2 }
END {
    outer = value["DIAMETER"]; inner = outer - 2 * value["WALL"]; pi = 3.141592653589793
    area = pi / 4 * (outer ^ 2 - inner ^ 2); modulus = pi / 32 * (outer ^ 4 - inner ^ 4) / outer
    printf "case %d: stress = %.10g\n", task, 40000 * task / area + 500000 * (4 - task) / modulus
    if (task == 0) printf "mass = %.10g\n", 7.85e-3 * area
}' "$1"
