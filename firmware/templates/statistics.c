/* ---- The running means: Phi, z, and `noise`: tau for rtls, and eta's sum for bcrls ---- */

static inline int64_t forget(int64_t value) { return value - down(value, FORGET_SHIFT); }

static inline int64_t accumulate(int64_t value, int64_t term)
{
    return forget(value) + scale(term, PRODUCT_EXPONENT);
}

/* Only Phi's lower triangle is stored, so an entry above the diagonal reads as its conjugate. The
 * rows and columns are rings that start at `origin`: no entry moves when Phi shifts down its
 * diagonal. A column then lies along one row of the stored triangle, and down one column. */
static inline int ring(const state *s, int tap)
{
    int place = SHIFTS_PHI ? tap + s->origin : tap;
    return place < TAPS ? place : place - TAPS;
}

static inline int32_t triangle(int32_t row, int32_t column) { return row * (row + 1) / 2 + column; }

static inline int64_t diagonal_entry(const state *s, int tap)
{
    return s->phi[triangle(ring(s, tap), ring(s, tap))][0];
}

/* Returns a tap's column, which it puts somewhere in `space`. */
static inline const mean *read_column(const state *s, int tap, mean space[2 * SIZE])
{
    const int place = ring(s, tap), origin = ring(s, 0);
    memcpy(space, s->phi + triangle(place, 0), (size_t)place * sizeof *s->phi);
    for (int32_t row = place, entry = triangle(place, place); row < TAPS; entry += ++row)
        memcpy(space + row * PARTS, s->phi[entry], sizeof *s->phi);
    memcpy(space + SIZE, space, (size_t)origin * sizeof *s->phi);
    return space + origin * PARTS;
}

static inline void write_first_column(state *s)
{
    const int origin = ring(s, 0);
    const mean *wrapped = s->first_column + (TAPS - origin) * PARTS;
    memcpy(s->phi + triangle(origin, 0), wrapped, (size_t)origin * sizeof *s->phi);
    for (int32_t row = origin, entry = triangle(origin, origin); row < TAPS; entry += ++row)
        memcpy(s->phi[entry], s->first_column + (row - origin) * PARTS, sizeof *s->phi);
}

/* The diagonal starts from 2^P LSBs, the least value that forgetting still moves. */
static inline void start_phi(state *s)
{
    for (int tap = 0; tap < TAPS; tap++)
        s->phi[triangle(tap, tap)][0] = (mean)two_to(FORGET_SHIFT);
    s->first_column[0] = (mean)two_to(FORGET_SHIFT);
}

/* means = lambda means + conj(x) factor */
static inline void accumulate_vector(mean *means, const code *x, const code *factor)
{
    int32_t i = factor[0], q = factor[Q];
    for (int n = 0; n < SIZE; n++)
        means[n] = (mean)accumulate(means[n], conjugate_times(x, n, i, q));
}

/* Phi = lambda Phi + conj(x) x^T */
static inline void update_phi(state *s)
{
    if (SHIFTS_PHI) {
        accumulate_vector(s->first_column, s->x, s->x);
        s->origin = (int16_t)ring(s, TAPS - 1);
        write_first_column(s);
        return;
    }
    for (int row = 0; row < TAPS; row++) {
        for (int column = 0; column <= row; column++) {
            mean *entry = s->phi[triangle(row, column)];
            const code *factor = s->x + column * PARTS;
            for (int part = 0; part < PARTS; part++) {
                int64_t term = conjugate_times(s->x, row * PARTS + part, factor[0], factor[Q]);
                entry[part] = (mean)accumulate(entry[part], term);
            }
        }
    }
}

/* A held sample has the estimate for its y. It then lies on the fit, and so adds no noise. */
static inline void update_output(state *s, int o, const code *y, const sample *in, bool is_held)
{
    if (ESTIMATES_NOISE || IN_BLOCKS)
        accumulate_vector(s->z[o], s->x, y); /* z = lambda z + conj(x) y */
    if (ESTIMATES_NOISE)
        s->noise[o] = accumulate(s->noise[o], conjugate_times(y, 0, y[0], y[Q])); /* of |y|^2 */
    else
        s->noise[o] = forget(s->noise[o]) + (is_held ? 0 : in->input_noise);

    /* What `noise` gained while x was silent would pass for noise on x, and inflate the weights.
     * So it is taken back just before the skipping starts. */
    if (RESTORES_NOISE) {
        s->faded_noise[o] = s->silent_run >= LINE_TAPS ? forget(s->faded_noise[o]) : s->noise[o];
        if (s->silent_run >= SKIPPED_RUN - 1)
            s->noise[o] = s->faded_noise[o];
    }
}

static inline void update_statistics(state *s, const code *y, const sample *in, bool is_held)
{
    update_phi(s);
    for (int o = 0; o < OUTPUTS; o++)
        update_output(s, o, y + o * PARTS, in, is_held);
}

/* The bits that z and tau use. */
static inline int64_t used_by_z_and_tau(const state *s, int o)
{
    int64_t used = ESTIMATES_NOISE ? s->noise[o] : 0;
    for (int n = 0; n < SIZE; n++)
        used |= magnitude_bits(s->z[o][n]);
    return used;
}
