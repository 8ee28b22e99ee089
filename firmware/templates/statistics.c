/* ---- The running means: Phi, z, and `noise`, which is tau for rtls and eta's sum for bcrls ---- */

static inline int64_t forget(int64_t value) { return value - down(value, FORGET_SHIFT); }

static inline int64_t accumulate(int64_t value, int64_t term)
{
    return forget(value) + scale(term, PRODUCT_EXPONENT);
}

/* Where Phi keeps the entry of two taps; above the diagonal, that is the entry's conjugate.
 * Only a triangle is stored. Its rows and columns are rings that start at `origin`, so that no
 * entry moves when Phi shifts down its diagonal. */
static inline int ring(const state *s, int tap)
{
    int place = SHIFTS_PHI ? tap + s->origin : tap;
    return place < TAPS ? place : place - TAPS;
}

static inline int32_t triangle(int32_t a, int32_t b)
{
    return a > b ? a * (a + 1) / 2 + b : b * (b + 1) / 2 + a;
}

static inline int32_t phi_place(const state *s, int row, int column)
{
    return triangle(ring(s, row), ring(s, column));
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
        for (int row = 0; row < TAPS; row++)
            memcpy(s->phi[phi_place(s, row, 0)], s->first_column + row * PARTS, sizeof *s->phi);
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
static inline void update_statistics(state *s, const code *y, const ports *in, bool is_held)
{
    update_phi(s);
    if (ESTIMATES_NOISE || IN_BLOCKS)
        accumulate_vector(s->z, s->x, y); /* z = lambda z + conj(x) y */
    if (ESTIMATES_NOISE)
        s->noise = accumulate(s->noise, conjugate_times(y, 0, y[0], y[Q])); /* tau, of |y|^2 */
    else
        s->noise = forget(s->noise) + (is_held ? 0 : in->input_noise);

    /* What `noise` gained while x was silent would pass for noise on x, and inflate the weights.
     * So it is taken back just before the skipping starts. */
    if (RESTORES_NOISE) {
        s->faded_noise = s->silent_run >= LINE_TAPS ? forget(s->faded_noise) : s->noise;
        if (s->silent_run >= SKIPPED_RUN - 1)
            s->noise = s->faded_noise;
    }
}

/* The bits that z and tau use. */
static inline int64_t used_by_z_and_tau(const state *s)
{
    int64_t used = ESTIMATES_NOISE ? s->noise : 0;
    for (int n = 0; n < SIZE; n++)
        used |= magnitude_bits(s->z[n]);
    return used;
}

/* z^H solution, for a z that is first shifted right. */
static inline int64_t z_times(const state *s, int system, int shift)
{
    int64_t sum = 0;
    for (int n = 0; n < SIZE; n++)
        sum += product((int32_t)down(s->z[n], shift), s->solution[system][n]);
    return sum;
}
