/* What the firmware does to the core, done to the C model. Reads x and y, and prints the weights. */
#include <stdio.h>

#include "echo.h"
#include "echo_model.h"
#include "saved.h"

int main(void)
{
    static echo_model model;
    echo_model_controls controls = echo_model_default_controls();
    int32_t sample[2], weights[ECHO_TAPS];

    echo_model_load(&model, saved_weights);
    for (uint32_t n = 0; fread(sample, sizeof sample, 1, stdin) == 1; n++) {
        controls.hold = n < ECHO_HOLD_AFTER_LOAD;
        echo_model_step(&model, &sample[0], &sample[1], &controls);
    }
    echo_model_weights(&model, weights);
    for (int tap = 0; tap < ECHO_TAPS; tap++)
        printf("%ld ", (long)weights[tap]);
    return 0;
}
