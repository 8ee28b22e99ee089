/* ---- From the two solutions to the weights and the outputs ---- */

static inline result clip_output(const code *y, const int64_t *exact)
{
    result out;
    out.status = 0;
    for (int part = 0; part < PARTS; part++) {
        out.estimate[part] = to_code(exact[part]);
        out.error[part] = to_code(y[part] - out.estimate[part]);
        if (out.estimate[part] != exact[part] || out.error[part] != y[part] - out.estimate[part])
            out.status = OUTPUT_SATURATED;
    }
    return out;
}

/* Whether m2's exponent could take this change. */
static inline bool move_exponent(state *s, int change)
{
    int wanted = s->exponent + change;
    if (wanted < 0 || wanted > LARGEST_M2_EXPONENT)
        return false;
    s->exponent = (int8_t)wanted;
    return true;
}

/* Keep m2's largest value between 1/4 and 1. Returns the power of two that was applied. */
static inline int rescale_m2(state *s)
{
    int32_t used = used_bits(s->solution[M2]);
    int scaling = (used < two_to(WIDTH - 4)) - (used >= two_to(WIDTH - 2));
    if (scaling == 0 || !move_exponent(s, -scaling))
        return 0;
    for (int n = 0; n < SIZE; n++)
        s->solution[M2][n] = (code)scale(s->solution[M2][n], scaling);
    return scaling;
}

static inline uint32_t set_correction(state *s, int64_t exact)
{
    s->correction = to_code(exact);
    return s->correction == exact ? 0 : CORRECTION_SATURATED;
}

/* c = (tau - z^H m1) / (gamma + z^H m2), with tau and z shifted right. */
static inline uint32_t correct_by_quotient(state *s, int64_t scaled_gamma, int shift)
{
    int64_t numerator = down(s->noise, shift) * two_to(M1_BITS), denominator = scaled_gamma;
    for (int n = 0; n < SIZE; n++) {
        int32_t z = IN_BLOCKS ? narrow(s->z[n], shift) : (code)narrow(s->z[n], shift);
        numerator -= product(z, s->solution[M1][n]);
        denominator += product(z, s->solution[M2][n]);
    }
    numerator = down(numerator, DIVISION_DROP) * two_to(CORRECTION_BITS);
    denominator = down(denominator, DIVISION_DROP);
    if (denominator <= 0)
        return set_correction(s, 0) | NO_DENOMINATOR;
    return set_correction(s, numerator / denominator - (numerator % denominator < 0));
}

/* c = eta at m2's scale, for a Phi that was shifted right. A longer shift would saturate too. */
static inline uint32_t correct_by_noise(state *s, int shift)
{
    int exponent = (int)min(NOISE_EXPONENT + s->exponent - shift, WIDTH);
    return set_correction(s, scale(down(s->noise, FORGET_SHIFT), exponent));
}

/* w = m1 + c m2 */
static inline uint32_t update_weights(state *s)
{
    const code c = (code)s->correction;
    const int32_t limit = (int32_t)two_to(WIDTH - 1);
    int32_t clipped_bits = 0;
    for (int n = 0; n < SIZE; n++) {
        int32_t bias = (int32_t)nearest(product(c, s->solution[M2][n]), CORRECTION_BITS);
        int32_t exact = s->solution[M1][n] + bias;
        int32_t w = exact < -limit ? -limit : exact >= limit ? limit - 1 : exact;
        s->w[n] = (code)w;
        clipped_bits |= w ^ exact;
    }
    return clipped_bits ? WEIGHT_SATURATED : 0;
}

/* Decide whether total least squares has an answer. The iteration goes on either way. */
static inline void update_guard(state *s, bool has_trouble)
{
    bool runs_away = used_bits(s->w) >> RUNAWAY_SHIFT > used_bits(s->solution[M1]);
    s->guard = (int32_t)(has_trouble || runs_away ? min(s->guard + GUARD_GAIN, GUARD_LIMIT)
                                                  : max(s->guard - 1, 0));
    s->has_no_answer = s->guard > 0 || diagonal_entry(s, 0) < two_to(FORGET_SHIFT);
}

static inline uint32_t choose_published(state *s, const ports *in)
{
    s->publishes_m1 = in->least_squares || s->has_no_answer;
    return s->has_no_answer ? FALLBACK : 0;
}

static inline const code *published(const state *s)
{
    return SYSTEMS == 1 || s->publishes_m1 ? s->solution[M1] : s->w;
}
