/* ---- The filter that solves on every sample: the folded and direct cores ---- */

/* Fit an a-priori error to a multiplier: whole if each part fits a sample, and else coarser. */
static inline uint32_t fit_innovation(int64_t *e)
{
    if (e[0] == to_code(e[0]) && e[Q] == to_code(e[Q]))
        return 0;
    uint32_t status = 0;
    for (int part = 0; part < PARTS; part++) {
        int64_t coarse = down(e[part], COARSE_SHIFT);
        e[part] = to_code(coarse) * two_to(COARSE_SHIFT);
        status |= coarse == to_code(coarse) ? 0 : INNOVATION_SATURATED;
    }
    return status;
}

/* r = 2^scaling (lambda r + conj(x) e) */
static inline uint32_t update_residual(state *s, int system, const int64_t *e, int scaling)
{
    int64_t *residual = s->residual[system], used = 0;
    int32_t i = (int32_t)e[0], q = (int32_t)e[Q];
    for (int n = 0; n < SIZE; n++) {
        residual[n] = scale(accumulate(residual[n], conjugate_times(s->x, n, i, q)), scaling);
        used |= magnitude_bits(residual[n]);
    }
    return clip_residual(residual, used);
}

/* z, tau and gamma take the one shift that fits them all to a multiplier. */
static inline uint32_t estimate_correction(state *s, int64_t gamma)
{
    int exponent = GAMMA_EXPONENT - s->exponent;
    int64_t longest = max(bit_length(used_by_z_and_tau(s)), bit_length(gamma) + exponent);
    int shift = (int)max(longest - (WIDTH - 1), 0);
    return correct_by_quotient(s, scale(gamma, exponent - shift) * two_to(M2_BITS), shift);
}

/* One iteration, from the a-priori errors e1 = y - x^T m1 and e2 = -x^T m2. */
static inline uint32_t iterate(state *s, const int64_t *e1, const int64_t *e2, const ports *in)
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
    int64_t fit1[PARTS], e1[PARTS], e2[PARTS], exact[PARTS];
    for (int part = 0; part < PARTS; part++) {
        fit1[part] = fit(s->x, s->solution[M1], part, M1_BITS);
        e2[part] = SYSTEMS == 2 ? -fit(s->x, s->solution[M2], part, M2_BITS) : 0;
    }
    uint32_t status = fit_innovation(e2);

    /* x^T w = x^T m1 + c x^T m2 */
    int64_t c = s->publishes_m1 ? 0 : s->correction;
    for (int part = 0; part < PARTS; part++)
        exact[part] = fit1[part] - nearest(c * e2[part], CORRECTION_BITS + M1_BITS - M2_BITS);
    result out = clip_output(y, exact);

    code wanted[PARTS];
    for (int part = 0; part < PARTS; part++) {
        wanted[part] = (code)(in->hold || skip ? out.estimate[part] : y[part]);
        e1[part] = wanted[part] - fit1[part];
    }
    status |= fit_innovation(e1);
    if (!skip) {
        update_statistics(s, wanted, in, in->hold);
        status |= iterate(s, e1, e2, in);
    }
    out.status |= status | choose_published(s, in);
    return out;
}
