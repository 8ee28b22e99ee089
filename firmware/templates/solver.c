/* ---- Dichotomous coordinate descent ---- */

/* The solver sees Phi as a real matrix, in which an entry I + jQ is the block [I -Q; Q I]. */
static inline bool is_negated(int row, int column)
{
    return ((row ^ column) & Q) && (row / PARTS < column / PARTS) != ((column & Q) != 0);
}

/* A block is solved on a snapshot: the statistics, shifted right. Rounding them down can make Phi
 * indefinite, which the loading is there to prevent. */
static inline int64_t in_snapshot(const state *s, int o, int64_t stored)
{
    return IS_LOADED ? nearest(stored, s->snapshot_shift[o]) : down(stored, s->snapshot_shift[o]);
}

static inline int64_t loading(const state *s, int o)
{
    return down(LOADING, s->snapshot_shift[o]) + LEAST_LOADING;
}

/* The snapshot of Phi has ones' complements for the minus signs, and a positive diagonal. */
static inline int64_t snapshot_entry(const state *s, int o, int64_t stored, int row, int column)
{
    int64_t entry = in_snapshot(s, o, is_negated(row, column) ? ~stored : stored);
    return IS_LOADED ? entry + (row == column ? loading(s, o) : 0) : entry | (row == column);
}

/* A value of what Phi m2 should equal: w times the tap's relative noise, at m2's scale. */
static inline int64_t m2_target(const state *s, int o, int n)
{
    int64_t w = s->w[o][n];
    if (HAS_UNEQUAL_NOISE)
        w = nearest(w * RELATIVE_NOISE[n / PARTS], WIDTH - 2);
    return scale(w, TARGET_EXPONENT - s->exponent[o]);
}

/* Clipping is rare, so the loops only OR together how far each residual lies above the least. */
static inline int64_t above_least(int64_t r) { return r + two_to(ACCUMULATOR_WIDTH - 1); }
static inline bool may_overflow(int64_t spread) { return down(spread, ACCUMULATOR_WIDTH) != 0; }

static uint32_t clip_residual(int64_t *residual)
{
    uint32_t status = 0;
    for (int n = 0; n < SIZE; n++) {
        int64_t clipped = saturate(residual[n], ACCUMULATOR_WIDTH);
        status |= clipped == residual[n] ? 0 : RESIDUAL_SATURATED;
        residual[n] = clipped;
    }
    return status;
}

/* The largest residual: on a tie, a positive one before a negative, and then the first. */
static inline int largest_residual(const int64_t *residual, const int64_t *offset)
{
    int64_t best = 0;
    for (int64_t n = 0; n < SIZE; n++)
        best = max(best, magnitude_bits(2 * (residual[n] + offset[n])) * 1024 + (1023 - n));
    return 1023 - (int)(best & 1023);
}

/* r -= 2^exponent times a column of that matrix, or r += that. Signs apply after the rounding. */
static inline uint32_t subtract_column(
    state *s, int o, int system, int column, int exponent, bool adds)
{
    mean space[2 * SIZE];
    const mean *entries = read_column(s, column / PARTS, space);
    int64_t *residual = s->residual[o][system], spread = 0;
    for (int n = 0; n < SIZE; n++) {
        int64_t entry = entries[n ^ (column & Q)];
        if (IN_BLOCKS)
            entry = snapshot_entry(s, o, entry, n, column);
        int64_t change = scale(entry, exponent);
        residual[n] += adds != (!IN_BLOCKS && is_negated(n, column)) ? change : -change;
        spread |= above_least(residual[n]);
    }
    /* A block's residuals are exact. */
    return !IN_BLOCKS && may_overflow(spread) ? clip_residual(residual) : 0;
}

/* Improve one system's solution by up to N steps, each a power of two. Returns status bits. */
static uint32_t descend(state *s, int o, int system)
{
    const int fraction_bits = IN_BLOCKS ? 0 : system == M1 ? M1_BITS : M2_BITS;
    /* From sample to sample, m2's residual is kept without its term in w, which keeps changing. */
    int64_t offset[SIZE];
    for (int n = 0; n < SIZE; n++)
        offset[n] = SYSTEMS == 2 && system == M2 && !IN_BLOCKS ? m2_target(s, o, n) : 0;

    uint32_t status = 0;
    int step = COARSEST_STEP;
    for (int update = 0; update < UPDATES; update++) {
        /* A refused value may keep the largest residual for good, so the others are then tried. */
        int pivot = s->is_forced[o][system] ? s->forced_pivot[o][system]
                                            : largest_residual(s->residual[o][system], offset);
        s->is_forced[o][system] = false;
        int64_t leading = s->residual[o][system][pivot] + offset[pivot];
        int64_t size = max(leading, -leading), diagonal = diagonal_entry(s, pivot / PARTS);
        if (IN_BLOCKS)
            diagonal = snapshot_entry(s, o, diagonal, pivot, pivot);

        /* Halve the step while |r| <= step * diagonal / 2. Bit lengths skip to the last halving. */
        int longest = bit_length(size) - bit_length(diagonal) + fraction_bits + 1;
        step = (int)min(IN_BLOCKS ? COARSEST_STEP : step, longest);
        step -= size <= scale(diagonal, step - fraction_bits - 1);
        if (size == 0 || step < FINEST_STEP) {
            if (IN_BLOCKS)
                continue;
            break;
        }

        int64_t moved = s->solution[o][system][pivot] + (leading < 0 ? -1 : 1) * two_to(step);
        if (moved != to_code(moved)) {
            s->is_forced[o][system] = true;
            s->forced_pivot[o][system] = (int16_t)((s->forced_pivot[o][system] + 1) % SIZE);
            status |= STEP_REFUSED;
            continue;
        }
        s->solution[o][system][pivot] = (code)moved;
        status |= subtract_column(s, o, system, pivot, step - fraction_bits, leading < 0);
    }
    return status;
}
