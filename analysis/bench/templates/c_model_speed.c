/* Prints the least CPU seconds that the C model takes over the real samples in samples.bin. */
#include "dcd_rtls_model.h"

#include <stdio.h>
#include <time.h>

static dcd_rtls_model model;
static int32_t samples[SAMPLES][2];

int main(void)
{
    FILE *file = fopen("samples.bin", "rb");
    if (!file || fread(samples, sizeof samples, 1, file) != 1)
        return 1;
    fclose(file);

    clock_t least = 0;
    for (int repeat = 0; repeat < REPEATS; repeat++) {
        clock_t start = clock();
        dcd_rtls_model_reset(&model);
        for (long n = 0; n < SAMPLES; n++)
            dcd_rtls_model_step(&model, &samples[n][0], &samples[n][1], NULL);
        clock_t taken = clock() - start;
        least = repeat == 0 || taken < least ? taken : least;
    }
    printf("%.6f\n", (double)least / CLOCKS_PER_SEC);
    return 0;
}
