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

static inline bool delayed_flag(state *s, bool entering)
{
    code flag = entering;
    exchange_with_delay(s, &flag, 1);
    return flag != 0;
}

/* `learn` and `decide` say what y is worth, and so are delayed with it. */
static inline void apply_delay(state *s, sample *in)
{
    if (DELAY > 0)
        exchange_with_delay(s, in->x, X_SIZE);
    if (DELAY < 0)
        exchange_with_delay(s, in->y, Y_SIZE);
    if (DELAY < 0 && BURSTS)
        in->learn = delayed_flag(s, in->learn);
    if (DELAY < 0 && LEVELS)
        in->decide = delayed_flag(s, in->decide);
}

/* |x|^2 of a complex x reaches 2, so it has one more bit than a sample. */
static inline int32_t power(const code *x)
{
    int64_t square = product(x[0], x[0]) + (IS_COMPLEX ? product(x[Q], x[Q]) : 0);
    return (int32_t)saturate(nearest(square, WIDTH - 1), WIDTH + 1);
}

/* One part of what a line takes next. No line has moved yet. */
static inline code next_in_line(const state *s, const delay_line *line, const code *x, int part)
{
    x += line->column * PARTS;
    const code *earlier = line->earlier < 0 ? x : s->x + line->earlier * PARTS;
    if (line->signal == ODD_SIGNAL) {
        code term = x[part];
        for (int n = 0; n < line->products; n++)
            term = to_code(nearest(product(term, power(earlier)), WIDTH - 1));
        return term;
    }
    if (line->signal == SIGNAL_CONJ)
        return to_code(part ? -x[part] : x[part]);
    if (line->signal == SIGNAL_X2)
        return to_code(power(x));
    if (line->signal == SIGNAL_1)
        return part ? 0 : CONSTANT;
    return earlier[part];
}

static inline void push(code *line, int taps, const code *entering)
{
    if (taps > 1)
        memmove(line + PARTS, line, (size_t)(taps - 1) * PARTS * sizeof *line);
    memcpy(line, entering, PARTS * sizeof *line);
}

/* Unrolled, a loop over the table of lines leaves only each line's own work. */
#if defined __GNUC__ && __GNUC__ >= 8 && !defined __OPTIMIZE_SIZE__ && LINE_COUNT <= 128
#define UNROLLED _Pragma("GCC unroll 256")
#else
#define UNROLLED
#endif

static inline void feed_lines(state *s, const code *x)
{
    code entering[LINE_COUNT * PARTS];
    UNROLLED for (int n = 0; n < LINE_COUNT * PARTS; n++)
        entering[n] = next_in_line(s, &LINES[n / PARTS], x, n % PARTS);
    UNROLLED for (int line = 0; line < LINE_COUNT; line++)
        push(s->x + LINES[line].first * PARTS, LINES[line].taps, entering + line * PARTS);
}

static inline void feed_back(state *s, const code *y)
{
    if (FEEDBACK_TAPS > 0)
        push(s->x + (TAPS - FEEDBACK_TAPS) * PARTS, FEEDBACK_TAPS, y);
}

/* Whether the statistics leave this sample out: x has been silent for long, or y must teach
 * nothing, or such a y is still among the feedback taps. */
static inline bool is_skipped(state *s, const sample *in)
{
    bool is_loud = false;
    for (int n = 0; n < X_SIZE; n++)
        is_loud |= max(in->x[n], -(int32_t)in->x[n]) > GATE;
    s->silent_run = is_loud ? 0 : (int32_t)min(s->silent_run + 1, SKIPPED_RUN);

    bool is_unusable = !in->learn || (in->hold && SKIPS_HELD_SAMPLES);
    bool is_tainted = s->samples_to_skip > 0;
    s->samples_to_skip = (int16_t)max(s->samples_to_skip - 1, is_unusable ? FEEDBACK_TAPS : 0);
    return s->silent_run == SKIPPED_RUN || is_unusable || is_tainted;
}
