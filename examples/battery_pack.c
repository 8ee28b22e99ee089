/* Firmware that follows the resistances of cells in series. battery.py builds and runs it.
 *
 * A cell is a voltage that follows its charge q, a series resistance R0, and R1 in parallel with a
 * capacitor. So V[n] = b0 I[n] + b1 I[n-1] + c + d q[n] + a V[n-1], where I charges the cell.
 *
 * The build defines CELLS and the constants of the product:
 *   FULL_MILLIAMPS, FULL_MICROVOLTS  full scale; that of the voltage is about MIDDLE_MICROVOLTS
 *   FULL_CHARGE                      the capacity, in milliamps times samples
 *   STEADY_MILLIAMPS, REST_SAMPLES   a rest is a current this near its mean for this long
 */
#include "battery_model.h"

#include <stdio.h>
#include <string.h>

#define ONE (INT64_C(1) << BATTERY_MODEL_SAMPLE_FRACTION_BITS)
#define UNIT_WEIGHT (INT64_C(1) << BATTERY_MODEL_WEIGHT_FRACTION_BITS)

/* All that must survive a power cycle. */
typedef struct {
    int64_t charge;
    int32_t last_milliamps, mean_milliamps, steady_samples;
    battery_model cells[CELLS];
} pack;

static void pack_reset(pack *p)
{
    memset(p, 0, sizeof *p);
    for (int cell = 0; cell < CELLS; cell++)
        battery_model_reset(&p->cells[cell]);
}

/* A steady current says nothing of a resistance, so the filters would learn the sensors' noise. */
static bool is_at_rest(pack *p, int32_t milliamps)
{
    int32_t change = milliamps - p->mean_milliamps;
    p->mean_milliamps += change / 16;
    if (change > STEADY_MILLIAMPS || change < -STEADY_MILLIAMPS)
        p->steady_samples = 0;
    else if (p->steady_samples < REST_SAMPLES)
        p->steady_samples++;
    return p->steady_samples == REST_SAMPLES;
}

static void pack_sample(pack *p, int32_t milliamps, const int32_t *microvolts,
                        const battery_model_controls *controls, uint32_t *status)
{
    p->charge += milliamps;
    /* The model keeps V[n-1] itself. */
    const int32_t x[BATTERY_MODEL_INPUTS] = {
        (int32_t)(milliamps * ONE / FULL_MILLIAMPS),
        (int32_t)(p->last_milliamps * ONE / FULL_MILLIAMPS),
        (int32_t)(ONE / 4),
        (int32_t)(p->charge * ONE / FULL_CHARGE),
    };
    p->last_milliamps = milliamps;
    for (int cell = 0; cell < CELLS; cell++) {
        int32_t y = (int32_t)((microvolts[cell] - MIDDLE_MICROVOLTS) * ONE / FULL_MICROVOLTS);
        status[cell] = battery_model_step(&p->cells[cell], x, &y, controls).status;
    }
}

/* Prints R0 and R1 in microohms, the pole a in thousandths, and the status. */
static void report(const battery_model *cell, uint32_t status)
{
    int32_t w[BATTERY_MODEL_TAPS];
    battery_model_weights(cell, w);
    int64_t b0 = w[0], b1 = w[1], a = w[4];
    int64_t full_microohms = INT64_C(1000) * FULL_MICROVOLTS / FULL_MILLIAMPS;
    int64_t r1 = a < UNIT_WEIGHT ? (b1 * UNIT_WEIGHT + a * b0) / (UNIT_WEIGHT - a) : 0;
    printf("%ld %ld %ld %lu\n", (long)(b0 * full_microohms / UNIT_WEIGHT),
           (long)(r1 * full_microohms / UNIT_WEIGHT), (long)(a * 1000 / UNIT_WEIGHT),
           (unsigned long)status);
}

/* One period of power. A file stands in for the flash memory, and the standard input for the ADCs.
 * A second argument, no-hold or least-squares, shows what the filter is worth without either. */
int main(int argc, char **argv)
{
    static pack p;
    static uint32_t status[CELLS];
    if (argc < 2)
        return 2;
    FILE *flash = fopen(argv[1], "rb");
    if (!flash || fread(&p, sizeof p, 1, flash) != 1 || !battery_model_is_compatible(&p.cells[0]))
        pack_reset(&p);
    if (flash)
        fclose(flash);

    const char *variant = argc > 2 ? argv[2] : "";
    bool may_hold = strcmp(variant, "no-hold") != 0;
    battery_model_controls controls = battery_model_default_controls();
    controls.least_squares = strcmp(variant, "least-squares") == 0;
    int32_t readings[1 + CELLS];
    while (fread(readings, sizeof readings, 1, stdin) == 1) {
        controls.hold = is_at_rest(&p, readings[0]) && may_hold;
        pack_sample(&p, readings[0], readings + 1, &controls, status);
    }
    for (int cell = 0; cell < CELLS; cell++)
        report(&p.cells[cell], status[cell]);

    flash = fopen(argv[1], "wb");
    return !flash || fwrite(&p, sizeof p, 1, flash) != 1 || fclose(flash) != 0;
}
