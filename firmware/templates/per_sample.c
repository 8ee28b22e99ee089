/* ---- The filter that solves on every sample: the folded and direct cores, of one output ---- */

/* An a-priori error that fits a multiplier: whole if each part fits a sample, and else coarser. */
typedef struct {
    code part[PARTS];
    bool is_coarse;
} innovation;

static inline innovation fit_innovation(const int64_t *exact, uint32_t *status)
{
    innovation e;
    e.is_coarse = exact[0] != to_code(exact[0]) || exact[Q] != to_code(exact[Q]);
    for (int part = 0; part < PARTS; part++) {
        int64_t value = e.is_coarse ? down(exact[part], COARSE_SHIFT) : exact[part];
        e.part[part] = to_code(value);
        *status |= e.part[part] == value ? 0 : INNOVATION_SATURATED;
    }
    return e;
}

/* r = 2^scaling (lambda r + conj(x) e) */
static inline uint32_t update_residual(state *s, int system, innovation e, int scaling)
{
    int64_t *residual = s->residual[0][system], spread = 0;
    for (int n = 0; n < SIZE; n++) {
        int64_t term = conjugate_times(s->x, n, e.part[0], e.part[Q]);
        residual[n] = e.is_coarse ? accumulate(residual[n], term * two_to(COARSE_SHIFT))
                                  : accumulate(residual[n], term);
        spread |= above_least(residual[n]);
    }
    for (int n = 0; scaling && n < SIZE; n++)
        residual[n] = scale(residual[n], scaling);
    return scaling || may_overflow(spread) ? clip_residual(residual) : 0;
}

/* z, tau and gamma take the one shift that fits them all to a multiplier. */
static inline uint32_t estimate_correction(state *s, int64_t gamma)
{
    int exponent = GAMMA_EXPONENT - s->exponent[0];
    int64_t longest = max(bit_length(used_by_z_and_tau(s, 0)), bit_length(gamma) + exponent);
    int shift = (int)max(longest - (WIDTH - 1), 0);
    gamma = scale(gamma, exponent - shift) * two_to(M2_BITS);
    /* A huge gamma can ask for a shift beyond the word. Any long one leaves only the signs. */
    return correct_by_quotient(s, 0, gamma, (int)min(shift, 62));
}

/* One iteration, from the a-priori errors e1 = y - x^T m1 and e2 = -x^T m2. */
static inline uint32_t iterate(state *s, innovation e1, innovation e2, const sample *in)
{
    uint32_t status = update_residual(s, M1, e1, 0);
    if (!in->hold)
        status |= descend(s, 0, M1);
    if (SYSTEMS == 1)
        return status;

    status |= update_residual(s, M2, e2, in->hold ? 0 : rescale_m2(s, 0));
    if (in->hold)
        return status;
    status |= descend(s, 0, M2);
    uint32_t trouble =
        ESTIMATES_NOISE ? estimate_correction(s, in->gamma) : correct_by_noise(s, 0, 0);
    trouble |= update_weights(s, 0);
    update_guard(s, 0, trouble != 0);
    return status | trouble;
}

/* The levels are the middles of equal steps, which span half of a sample's range. */
static inline code nearest_level(int64_t estimate)
{
    int64_t below = down(saturate(estimate, WIDTH - 1), LEVEL_SHIFT);
    return (code)((2 * below + 1) * two_to(LEVEL_SHIFT - 1));
}

/* A decision replaces the y of `in`. */
static inline result step_and_solve(state *s, sample *in, bool skip)
{
    uint32_t status = 0;
    int64_t fit1[PARTS], exact[Y_SIZE];
    for (int part = 0; part < PARTS; part++) {
        fit1[part] = fit(s->x, s->solution[0][M1], part, M1_BITS);
        exact[part] = SYSTEMS == 2 ? -fit(s->x, s->solution[0][M2], part, M2_BITS) : 0;
    }
    innovation e2 = fit_innovation(exact, &status);

    /* x^T w = x^T m1 + c x^T m2 */
    int64_t c = s->publishes_m1[0] ? 0 : s->correction[0] * two_to(e2.is_coarse ? COARSE_SHIFT : 0);
    for (int part = 0; part < PARTS; part++) {
        exact[part] = fit1[part] - nearest(c * e2.part[part], CORRECTION_BITS + M1_BITS - M2_BITS);
        if (LEVELS && in->decide)
            in->y[part] = nearest_level(exact[part]);
    }
    result out = clip_output(in->y, exact);

    code wanted[Y_SIZE];
    for (int part = 0; part < PARTS; part++) {
        wanted[part] = (code)(in->hold || skip ? out.estimate[part] : in->y[part]);
        exact[part] = wanted[part] - fit1[part];
    }
    innovation e1 = fit_innovation(exact, &status);
    if (!skip) {
        update_statistics(s, wanted, in, in->hold);
        status |= iterate(s, e1, e2, in);
    }
    out.status |= status | choose_published(s, 0, in);
    return out;
}
