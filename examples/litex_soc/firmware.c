/* Restores an echo canceller's weights, and watches it through a change of the echo path. */
#include <generated/csr.h>
#include <generated/mem.h>
#include <irq.h>

#include "echo.h"
#include "saved.h"

#define ECHO ECHO_REGISTERS_BASE
#define END_OF_TRANSMISSION 4

static volatile uint32_t alarms, alarm_sample, alarm_power;

static void put(char character)
{
    while (uart_txfull_read()) {
    }
    uart_rxtx_write((uint8_t)character);
}

static void put_number(int32_t number)
{
    if (number < 0) {
        put('-');
        number = -number;
    }
    if (number > 9)
        put_number(number / 10);
    put((char)('0' + number % 10));
}

static void report(const char *name, const int32_t *numbers, int count)
{
    while (*name)
        put(*name++);
    put(':');
    for (int n = 0; n < count; n++) {
        put(' ');
        put_number(numbers[n]);
    }
    put('\n');
}

static void report_one(const char *name, uint32_t number)
{
    report(name, &(int32_t){(int32_t)number}, 1);
}

void isr(void)
{
    if (echo_take_events(ECHO) & ECHO_EVENTS_ERROR_HIGH_MASK) {
        alarm_sample = echo_sample_count(ECHO);
        alarm_power = echo_error_power(ECHO);
        alarms++;
    }
    /* The error stays high for a while, and would interrupt again with every sample. */
    echo_enable_irq(ECHO, 0, 0);
}

static void play_until(uint32_t sample)
{
    converter_stop_write(sample);
    while (echo_sample_count(ECHO) < sample) {
    }
}

static int run(void)
{
    int32_t weights[ECHO_TAPS];
    if (!echo_matches(ECHO))
        return 1;

    echo_set_hold(ECHO, 1);
    if (echo_load_weights(ECHO, saved_weights, ECHO_MAX_POLLS))
        return 2;
    play_until(ECHO_HOLD_AFTER_LOAD);
    echo_set_hold(ECHO, 0);

    /* The limit is set from the error that the filter leaves while all is well. */
    play_until(QUIET_SAMPLES);
    uint32_t quiet_power = echo_error_power(ECHO);
    echo_set_error_limit(ECHO, 8 * quiet_power);
    echo_enable_irq(ECHO, 0, ECHO_EVENTS_ERROR_HIGH_MASK);
    echo_ev_enable_write(1);
    irq_setmask(1u << ECHO_INTERRUPT);
    irq_setie(1);

    uint32_t snapshots = 0;
    converter_stop_write(ALL_SAMPLES);
    for (; echo_sample_count(ECHO) + echo_lost(ECHO) < ALL_SAMPLES; snapshots++) {
        if (echo_read_weights(ECHO, weights, ECHO_MAX_POLLS))
            return 3;
    }
    if (echo_read_weights(ECHO, weights, ECHO_MAX_POLLS))
        return 3;

    report_one("power of y", echo_y_power(ECHO));
    report_one("power of the error", quiet_power);
    report_one("interrupts", alarms);
    report_one("interrupted at sample", alarm_sample);
    report_one("power of the error then", alarm_power);
    report_one("snapshots", snapshots);
    report_one("samples lost", echo_lost(ECHO));
    report("weights", weights, ECHO_TAPS);
    return 0;
}

int main(void)
{
    report_one("status", (uint32_t)run());
    put(END_OF_TRANSMISSION);
    return 0;
}
