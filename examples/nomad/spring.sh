#!/bin/sh
# Called as: spring.sh INPUT. Prints the weight, then deflection, shear, surge frequency and size, each met at 0 or less.
LC_ALL=C awk '{
    d = $1; D = $2; n = $3
    shear = (4 * D * D - d * D) / (12566 * (D * d ^ 3 - d ^ 4)) + 1 / (5108 * d * d) - 1
    printf "%.15g %.15g %.15g ", (n + 2) * D * d * d, 1 - D ^ 3 * n / (71785 * d ^ 4), shear
    printf "%.15g %.15g\n", 1 - 140.45 * d / (D * D * n), (D + d) / 1.5 - 1
}' "$1"
