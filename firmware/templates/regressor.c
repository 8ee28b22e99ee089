/* ---- From a sample to the regressor x ---- */

static inline void exchange_with_delay(state *s, code *values, int count)
{
    for (int n = 0; n < count; n++) {
        code oldest = s->delayed[s->delay_place];
        s->delayed[s->delay_place] = values[n];
        values[n] = oldest;
        s->delay_place = s->delay_place + 1 == DELAYED_VALUES ? 0 : s->delay_place + 1;
    }
}

/* `learn` says what y is worth, and so is delayed with it. */
static inline void apply_delay(state *s, code *x, code *y, bool *learn)
{
    if (DELAY > 0)
        exchange_with_delay(s, x, INPUTS * PARTS);
    if (DELAY < 0)
        exchange_with_delay(s, y, PARTS);
    if (DELAY < 0 && BURSTS) {
        code flag = *learn;
        exchange_with_delay(s, &flag, 1);
        *learn = flag != 0;
    }
}

static inline void basis_terms(const code *x, code terms[TERMS][PARTS])
{
    /* |x|^2 of a complex x reaches 2, so it has one more bit than a sample. */
    int64_t square = product(x[0], x[0]) + (IS_COMPLEX ? product(x[Q], x[Q]) : 0);
    int32_t power = (int32_t)saturate(nearest(square, WIDTH - 1), WIDTH + 1);
    for (int part = 0; part < PARTS; part++) {
        code odd_term = terms[TERM_X][part] = x[part];
        terms[TERM_CONJ][part] = to_code(part ? -x[part] : x[part]);
        terms[TERM_X2][part] = to_code(power);
        for (int term = TERM_X3; term < TERMS; term++)
            odd_term = terms[term][part] = to_code(nearest(product(odd_term, power), WIDTH - 1));
    }
}

static inline void push(code *line, int taps, const code *entering)
{
    memmove(line + PARTS, line, (size_t)(taps - 1) * PARTS * sizeof *line);
    memcpy(line, entering, PARTS * sizeof *line);
}

static inline void feed_lines(state *s, const code *x)
{
    code terms[TERMS][PARTS];
    if (HAS_BASIS)
        basis_terms(x, terms);
    for (int line = 0; line < LINES; line++) {
        const code *entering = HAS_BASIS ? terms[BASIS[line]] : x + line * PARTS;
        push(s->x + line * LINE_TAPS * PARTS, LINE_TAPS, entering);
    }
}

/* Whether the statistics leave this sample out: x has been silent for long, or y must teach
 * nothing, or such a y is still among the feedback taps. */
static inline bool is_skipped(state *s, const code *x, const ports *in)
{
    bool is_loud = false;
    for (int n = 0; n < INPUTS * PARTS; n++)
        is_loud |= max(x[n], -(int32_t)x[n]) > GATE;
    s->silent_run = is_loud ? 0 : (int32_t)min(s->silent_run + 1, SKIPPED_RUN);

    bool is_unusable = !in->learn || (in->hold && SKIPS_HELD_SAMPLES);
    bool is_tainted = s->samples_to_skip > 0;
    s->samples_to_skip = (int16_t)max(s->samples_to_skip - 1, is_unusable ? FEEDBACK_TAPS : 0);
    return s->silent_run == SKIPPED_RUN || is_unusable || is_tainted;
}
