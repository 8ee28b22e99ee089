/* ---- The filter that solves once a block: the line-rate core ---- */

/* The right shift that fits Phi, z and tau to the snapshot's word. */
static inline int snapshot_shift(const state *s)
{
    int64_t used = used_by_z_and_tau(s);
    for (int tap = 0; tap < TAPS; tap++)
        used |= diagonal_entry(s, tap);
    /* Rounding can put an entry of Phi up to 2 * 2^P LSBs above the diagonal. */
    return (int)max(bit_length(used + two_to(FORGET_SHIFT + 1)) - SNAPSHOT_BITS, 0);
}

/* Solve from a fresh residual: z - Phi m1, or w - Phi m2. */
static inline uint32_t solve_afresh(state *s, int system)
{
    int64_t *residual = s->residual[system];
    for (int n = 0; n < SIZE; n++) {
        int64_t z = down(s->z[n], s->snapshot_shift) * two_to(M1_BITS);
        residual[n] = SYSTEMS == 2 && system == M2 ? m2_target(s, n) : z;
    }
    for (int column = 0; column < SIZE; column++) {
        mean space[2 * SIZE];
        const mean *entries = read_column(s, column / PARTS, space);
        for (int n = 0; n < SIZE; n++) {
            int64_t entry = snapshot_entry(s, entries[n ^ (column & Q)], n, column);
            residual[n] -= entry * s->solution[system][column];
        }
    }
    return descend(s, system);
}

static inline uint32_t solve_block(state *s, int64_t gamma)
{
    int before = s->snapshot_shift, shift = snapshot_shift(s);
    s->snapshot_shift = (int8_t)shift;
    uint32_t status = solve_afresh(s, M1);
    if (SYSTEMS == 1)
        return status;

    /* When the snapshot's scale moves, w's moves with it, so that m2 stays a good start. */
    move_exponent(s, (shift > before) - (shift < before));
    rescale_m2(s);
    status |= solve_afresh(s, M2);
    gamma = scale(gamma, GAMMA_EXPONENT - s->exponent);
    uint32_t trouble =
        ESTIMATES_NOISE ? correct_by_quotient(s, gamma, shift) : correct_by_noise(s, shift);
    trouble |= update_weights(s);
    update_guard(s, trouble != 0);
    return status | trouble;
}

/* The core reads a shifted Phi from its first column over a block's last L samples. So a block that
 * is to be solved may skip none of those, and they enter as held samples do. */
static inline void offer_row(state *s, const code *y, const result *out, const ports *in, bool skip)
{
    int32_t to_come = BLOCK - 1 - s->block_samples;
    bool is_in_tail = SHIFTS_PHI && to_come < TAPS;
    if (!skip && (!is_in_tail || to_come == min(TAPS, BLOCK) - 1))
        s->has_news = true;
    if (skip && !(is_in_tail && s->has_news))
        return;
    code wanted[PARTS];
    for (int part = 0; part < PARTS; part++)
        wanted[part] = (code)(in->hold || skip ? out->estimate[part] : y[part]);
    update_statistics(s, wanted, in, in->hold || skip);
}

static inline result step_in_block(state *s, const code *y, const ports *in, bool skip)
{
    int64_t exact[PARTS];
    for (int part = 0; part < PARTS; part++)
        exact[part] = fit(s->x, s->filter_weights, part, M1_BITS);
    result out = clip_output(y, exact);

    if (++s->since_row == STRIDE) {
        s->since_row = 0;
        offer_row(s, y, &out, in, skip);
    }
    if (++s->block_samples == BLOCK) {
        s->block_samples = 0;
        /* The core takes a block to solve, so the solve of the block before takes effect now. */
        if (!in->hold) {
            memcpy(s->filter_weights, published(s), sizeof s->filter_weights);
            s->block_status = s->solved_status;
        }
        if (s->has_news) {
            uint32_t status = solve_block(s, in->gamma);
            s->solved_status = (uint8_t)(status | choose_published(s, in));
            s->has_news = false;
        }
    }
    out.status |= s->block_status;
    return out;
}
