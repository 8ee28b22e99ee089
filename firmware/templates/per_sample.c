/* ---- The filter that solves on every sample: the folded and direct cores ---- */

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
    int64_t *residual = s->residual[system], spread = 0;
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
    int exponent = GAMMA_EXPONENT - s->exponent;
    int64_t longest = max(bit_length(used_by_z_and_tau(s)), bit_length(gamma) + exponent);
    int shift = (int)max(longest - (WIDTH - 1), 0);
    gamma = scale(gamma, exponent - shift) * two_to(M2_BITS);
    /* A huge gamma can ask for a shift beyond the word. Any long one leaves only the signs. */
    return correct_by_quotient(s, gamma, (int)min(shift, 62));
}

/* One iteration, from the a-priori errors e1 = y - x^T m1 and e2 = -x^T m2. */
static inline uint32_t iterate(state *s, innovation e1, innovation e2, const ports *in)
{
    uint32_t status = update_residual(s, M1, e1, 0);
    if (!in->hold)
        status |= descend(s, M1);
    if (SYSTEMS == 1)
        return status;

    status |= update_residual(s, M2, e2, in->hold ? 0 : rescale_m2(s));
    if (in->hold)
        return status;
    status |= descend(s, M2);
    uint32_t trouble = ESTIMATES_NOISE ? estimate_correction(s, in->gamma) : correct_by_noise(s, 0);
    trouble |= update_weights(s);
    update_guard(s, trouble != 0);
    return status | trouble;
}

static inline result step_and_solve(state *s, const code *y, const ports *in, bool skip)
{
    uint32_t status = 0;
    int64_t fit1[PARTS], exact[PARTS];
    for (int part = 0; part < PARTS; part++) {
        fit1[part] = fit(s->x, s->solution[M1], part, M1_BITS);
        exact[part] = SYSTEMS == 2 ? -fit(s->x, s->solution[M2], part, M2_BITS) : 0;
    }
    innovation e2 = fit_innovation(exact, &status);

    /* x^T w = x^T m1 + c x^T m2 */
    int64_t c = s->publishes_m1 ? 0 : s->correction * two_to(e2.is_coarse ? COARSE_SHIFT : 0);
    for (int part = 0; part < PARTS; part++)
        exact[part] = fit1[part] - nearest(c * e2.part[part], CORRECTION_BITS + M1_BITS - M2_BITS);
    result out = clip_output(y, exact);

    code wanted[PARTS];
    for (int part = 0; part < PARTS; part++) {
        wanted[part] = (code)(in->hold || skip ? out.estimate[part] : y[part]);
        exact[part] = wanted[part] - fit1[part];
    }
    innovation e1 = fit_innovation(exact, &status);
    if (!skip) {
        update_statistics(s, wanted, in, in->hold);
        status |= iterate(s, e1, e2, in);
    }
    out.status |= status | choose_published(s, in);
    return out;
}
