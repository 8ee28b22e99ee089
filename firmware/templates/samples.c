/* ---- A start, and a sample ---- */

static void start(state *s, const int32_t *weights)
{
    memset(s, 0, sizeof *s);
    s->tag = TAG;
    s->samples_to_skip = FILLING_SAMPLES;
    /* A filter that knows its weights waits for its signal, so that zeros cannot erase them. */
    s->silent_run = weights || SKIPS_FIRST_SILENCE ? SKIPPED_RUN : 0;
    if (UPDATES > 0)
        start_phi(s);
    for (int n = 0; weights && n < SIZE; n++) {
        const code weight = to_code(weights[n]);
        if (UPDATES > 0)
            s->solution[0][M1][n] = weight;
        if (SYSTEMS == 2)
            s->w[0][n] = weight;
        if (IN_BLOCKS)
            s->filter_weights[0][n] = weight;
#if PACKETS
        s->first_weights[n] = weight;
        s->has_first_weights = true;
#endif
    }
    for (int o = 0; o < OUTPUTS; o++) {
        s->exponent[o] = FIRST_M2_EXPONENT;
#if TRIAL_ROWS
        start_trial(s, o);
#endif
    }
}

/* `in` has been through the bulk delay. */
static inline result step(state *s, sample *in)
{
    feed_lines(s, in->x);
    bool skip = is_skipped(s, in);
    result out = IN_BLOCKS ? step_in_block(s, in, skip) : step_and_solve(s, in, skip);
    feed_back(s, in->y);
    return out;
}
