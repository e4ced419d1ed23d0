/* gopt runs: simulator INPUT OUTPUT TAG
 * INPUT holds the number of variables, then one value a line.
 * Write the objective to OUTPUT, or a line of text if this point fails.
 * Build: cc -O2 -o simulator simulator.c -lm */
#include <math.h>
#include <stdio.h>

int main(int argc, char **argv) {
    const double pi = 3.141592653589793;
    int count;
    double radius, height;
    FILE *input = argc == 4 ? fopen(argv[1], "r") : NULL;
    if (!input || fscanf(input, "%d %lf %lf", &count, &radius, &height) != 3) {
        fprintf(stderr, "usage: %s INPUT OUTPUT TAG, with two variables in INPUT\n", argv[0]);
        return 1;
    }
    FILE *output = fopen(argv[2], "w");
    if (!output) {
        perror(argv[2]);
        return 1;
    }
    if (height > 20 * radius) {
        fprintf(output, "Too Slender\n");
    } else {
        double metal = 2 * pi * radius * (radius + height);
        double misfit = log(pi * radius * radius * height / 330);
        fprintf(output, "%.17g\n", metal + 1000 * misfit * misfit);
    }
    return fclose(output) != 0;
}
