/* ---- The filter that solves once a block: the line-rate core ---- */

/* The right shift that fits Phi, z and tau to the snapshot's word. */
static inline int snapshot_shift(const state *s, int o)
{
    int64_t used = used_by_z_and_tau(s, o);
    for (int tap = 0; tap < TAPS; tap++)
        used |= diagonal_entry(s, tap);
    /* Rounding can put an entry of Phi up to 2 * 2^P LSBs above the diagonal. */
    int64_t bound = used + two_to(FORGET_SHIFT + 1) + LOADING;
    if (IS_LOADED)
        bound += bound >> LOADING_ROOM;
    return (int)max(bit_length(bound) - SNAPSHOT_BITS, 0);
}

/* Solve from a fresh residual: z - Phi m1, or w - Phi m2. */
static inline uint32_t solve_afresh(state *s, int o, int system)
{
    int64_t *residual = s->residual[o][system];
    for (int n = 0; n < SIZE; n++) {
        int64_t z = in_snapshot(s, o, s->z[o][n]) * two_to(M1_BITS);
        if (IS_LOADED && TRIAL_ROWS) /* The loading pulls towards the weights in use. */
            z += loading(s, o) * s->filter_weights[o][n];
        residual[n] = SYSTEMS == 2 && system == M2 ? m2_target(s, o, n) : z;
    }
    for (int column = 0; column < SIZE; column++) {
        mean space[2 * SIZE];
        const mean *entries = read_column(s, column / PARTS, space);
        for (int n = 0; n < SIZE; n++) {
            int64_t entry = snapshot_entry(s, o, entries[n ^ (column & Q)], n, column);
            residual[n] -= entry * s->solution[o][system][column];
        }
    }
    return descend(s, o, system);
}

static inline uint32_t solve_block(state *s, int o, int64_t gamma)
{
    int before = s->snapshot_shift[o], shift = snapshot_shift(s, o);
    s->snapshot_shift[o] = (int8_t)shift;
    uint32_t status = solve_afresh(s, o, M1);
    if (SYSTEMS == 1)
        return status;

    /* When the snapshot's scale moves, w's moves with it, so that m2 stays a good start. */
    move_exponent(s, o, (shift > before) - (shift < before));
    rescale_m2(s, o);
    status |= solve_afresh(s, o, M2);
    gamma = scale(gamma, GAMMA_EXPONENT - s->exponent[o]);
    uint32_t trouble =
        ESTIMATES_NOISE ? correct_by_quotient(s, o, gamma, shift) : correct_by_noise(s, o, shift);
    trouble |= update_weights(s, o);
    update_guard(s, o, trouble != 0);
    return status | trouble;
}

static inline void solve_each_output(state *s, const sample *in)
{
    s->solved_status = 0;
    for (int o = 0; o < OUTPUTS; o++) {
        uint32_t status = 0;
        for (int round = 0; round < SOLVE_ROUNDS; round++)
            status = solve_block(s, o, in->gamma);
        s->solved_status |= (uint8_t)(status | choose_published(s, o, in));
    }
}

static inline void publish(state *s)
{
    for (int o = 0; o < OUTPUTS; o++)
#if TRIAL_ROWS
        offer_weights(s, o);
#else
        memcpy(s->filter_weights[o], published(s, o), sizeof s->filter_weights[o]);
#endif
    s->block_status = s->solved_status;
}

/* The core takes a block to solve, so the solve of the block before takes effect now, unless the
 * block's samples wait for their own. */
static inline void end_block(state *s, const sample *in)
{
    if (!in->hold && !REPLAYS_BLOCKS)
        publish(s);
    if (s->has_news)
        solve_each_output(s, in);
    if (REPLAYS_BLOCKS)
        publish(s);
    s->has_news = false;
    s->block_samples = 0;
}

/* The core reads a shifted Phi from its first column over a block's last L samples. So a block that
 * is to be solved may skip none of those, and they enter as held samples do. */
static inline void offer_row(state *s, const sample *in, const result *out, bool skip)
{
    int32_t to_come = BLOCK - 1 - s->block_samples;
    bool is_in_tail = SHIFTS_PHI && to_come < TAPS, is_held = in->hold || skip;
    if (!skip && (!is_in_tail || to_come == min(TAPS, BLOCK) - 1))
        s->has_news = true;
    if (skip && !(is_in_tail && s->has_news))
        return;
    code wanted[Y_SIZE];
    for (int n = 0; n < Y_SIZE; n++)
        wanted[n] = (code)(is_held ? out->estimate[n] : in->y[n]);
    update_statistics(s, wanted, in, is_held);
#if TRIAL_ROWS
    for (int o = 0; o < OUTPUTS && !is_held; o++)
        score_row(s, o, in->y + o * PARTS, out->estimate + o * PARTS);
#endif
}

static inline result filter(const state *s, const code *y)
{
    int64_t exact[Y_SIZE];
    for (int o = 0; o < OUTPUTS; o++)
        for (int part = 0; part < PARTS; part++)
            exact[o * PARTS + part] = fit(s->x, s->filter_weights[o], part, M1_BITS);
    return clip_output(y, exact);
}

static inline result step_in_block(state *s, const sample *in, bool skip)
{
    result out = filter(s, in->y);
    if (UPDATES == 0)
        return out;
    if (++s->since_row == STRIDE) {
        s->since_row = 0;
        offer_row(s, in, &out, skip);
    }
    if (++s->block_samples == BLOCK || in->ends_packet)
        end_block(s, in);
    out.status |= s->block_status;
    return out;
}
