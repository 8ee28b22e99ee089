/* ---- From the two solutions to the weights and the outputs ---- */

static inline result clip_output(const code *y, const int64_t *exact)
{
    result out;
    out.status = 0;
    for (int n = 0; n < Y_SIZE; n++) {
        out.estimate[n] = to_code(exact[n]);
        out.error[n] = to_code(y[n] - out.estimate[n]);
        if (out.estimate[n] != exact[n] || out.error[n] != y[n] - out.estimate[n])
            out.status = OUTPUT_SATURATED;
    }
    return out;
}

/* Whether m2's exponent could take this change. */
static inline bool move_exponent(state *s, int o, int change)
{
    int wanted = s->exponent[o] + change;
    if (wanted < 0 || wanted > LARGEST_M2_EXPONENT)
        return false;
    s->exponent[o] = (int8_t)wanted;
    return true;
}

/* Keep m2's largest value between 1/4 and 1. Returns the power of two that was applied. */
static inline int rescale_m2(state *s, int o)
{
    int32_t used = used_bits(s->solution[o][M2]);
    int scaling = (used < two_to(WIDTH - 4)) - (used >= two_to(WIDTH - 2));
    if (scaling == 0 || !move_exponent(s, o, -scaling))
        return 0;
    for (int n = 0; n < SIZE; n++)
        s->solution[o][M2][n] = (code)scale(s->solution[o][M2][n], scaling);
    return scaling;
}

static inline uint32_t set_correction(state *s, int o, int64_t exact)
{
    s->correction[o] = to_code(exact);
    return s->correction[o] == exact ? 0 : CORRECTION_SATURATED;
}

/* c = (tau - z^H m1) / (gamma + z^H m2), with tau and z shifted right. */
static inline uint32_t correct_by_quotient(state *s, int o, int64_t scaled_gamma, int shift)
{
    int64_t numerator = down(s->noise[o], shift) * two_to(M1_BITS), denominator = scaled_gamma;
    for (int n = 0; n < SIZE; n++) {
        int32_t z = IN_BLOCKS ? narrow(s->z[o][n], shift) : (code)narrow(s->z[o][n], shift);
        numerator -= product(z, s->solution[o][M1][n]);
        denominator += product(z, s->solution[o][M2][n]);
    }
    numerator = down(numerator, DIVISION_DROP) * two_to(CORRECTION_BITS);
    denominator = down(denominator, DIVISION_DROP);
    if (denominator <= 0)
        return set_correction(s, o, 0) | NO_DENOMINATOR;
    return set_correction(s, o, numerator / denominator - (numerator % denominator < 0));
}

/* c = eta at m2's scale, for a Phi that was shifted right. A longer shift would saturate too. */
static inline uint32_t correct_by_noise(state *s, int o, int shift)
{
    int exponent = (int)min(NOISE_EXPONENT + s->exponent[o] - shift, WIDTH);
    return set_correction(s, o, scale(down(s->noise[o], FORGET_SHIFT), exponent));
}

/* w = m1 + c m2 */
static inline uint32_t update_weights(state *s, int o)
{
    const code c = (code)s->correction[o];
    const int32_t limit = (int32_t)two_to(WIDTH - 1);
    int32_t clipped_bits = 0;
    for (int n = 0; n < SIZE; n++) {
        int32_t bias = (int32_t)nearest(product(c, s->solution[o][M2][n]), CORRECTION_BITS);
        int32_t exact = s->solution[o][M1][n] + bias;
        int32_t w = exact < -limit ? -limit : exact >= limit ? limit - 1 : exact;
        s->w[o][n] = (code)w;
        clipped_bits |= w ^ exact;
    }
    return clipped_bits ? WEIGHT_SATURATED : 0;
}

/* Decide whether total least squares has an answer. The iteration goes on either way. */
static inline void update_guard(state *s, int o, bool has_trouble)
{
    bool runs_away = used_bits(s->w[o]) >> RUNAWAY_SHIFT > used_bits(s->solution[o][M1]);
    s->guard[o] = (int32_t)(has_trouble || runs_away ? min(s->guard[o] + GUARD_GAIN, GUARD_LIMIT)
                                                     : max(s->guard[o] - 1, 0));
    s->has_no_answer[o] = s->guard[o] > 0 || diagonal_entry(s, 0) < two_to(FORGET_SHIFT);
}

static inline uint32_t choose_published(state *s, int o, const sample *in)
{
    s->publishes_m1[o] = in->least_squares || s->has_no_answer[o];
    return s->has_no_answer[o] ? FALLBACK : 0;
}

static inline const code *published(const state *s, int o)
{
    return SYSTEMS == 1 || s->publishes_m1[o] ? s->solution[o][M1] : s->w[o];
}
