/* A simulator in C: rosenbrock INPUT OUTPUT TAG */
#include <stdio.h>

int main(int argc, char **argv) {
    if (argc != 4) {
        fprintf(stderr, "usage: %s INPUT OUTPUT TAG\n", argv[0]);
        return 2;
    }
    FILE *input = fopen(argv[1], "r");
    int n;
    double previous, f = 0;
    if (!input || fscanf(input, "%d %lf", &n, &previous) != 2) {
        fprintf(stderr, "cannot read %s\n", argv[1]);
        return 1;
    }
    for (int i = 1; i < n; i++) {
        double x;
        if (fscanf(input, "%lf", &x) != 1) {
            fprintf(stderr, "%s is too short\n", argv[1]);
            return 1;
        }
        double valley = x - previous * previous;
        f += 100 * (valley * valley) + (1 - previous) * (1 - previous);
        previous = x;
    }
    FILE *output = fopen(argv[2], "w");
    if (!output || fprintf(output, "%.17g\n", f) < 0 || fclose(output)) {
        perror(argv[2]);
        return 1;
    }
    return 0;
}
