/* ---- Packets ---- */

/* This waits for the packet's first sample, so that the weights of the one before can be read. */
static inline void start_packet(state *s)
{
    int32_t weights[SIZE];
    memcpy(weights, s->first_weights, sizeof s->first_weights);
    start(s, s->has_first_weights ? weights : NULL);
}

#if REPLAYS_BLOCKS
/* The statistics take the sample, which then waits. At the block's end the delay lines go back to
 * its start, and it passes through them again. Returns the number of results. */
static inline int32_t step_in_packet(state *s, sample *in, result *results)
{
    const int32_t place = s->block_samples;
    if (place == 0)
        memcpy(s->x_before_block, s->x, sizeof s->x);
    memcpy(s->waiting[place].x, in->x, sizeof in->x);
    memcpy(s->waiting[place].y, in->y, sizeof in->y);
    step(s, in);
    if (s->block_samples > 0)
        return 0;

    memcpy(s->x, s->x_before_block, sizeof s->x);
    for (int32_t n = 0; n <= place; n++) {
        feed_lines(s, s->waiting[n].x);
        results[n] = filter(s, s->waiting[n].y);
        results[n].status |= s->block_status;
        feed_back(s, s->waiting[n].y);
    }
    return place + 1;
}
#else
static inline int32_t step_in_packet(state *s, sample *in, result *results)
{
    results[0] = step(s, in);
    return 1;
}
#endif
