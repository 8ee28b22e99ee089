/* ---- Arithmetic. No negative number is shifted, since C leaves that open. ---- */

static inline int64_t min(int64_t a, int64_t b) { return a < b ? a : b; }
static inline int64_t max(int64_t a, int64_t b) { return a > b ? a : b; }
static inline int64_t product(int32_t a, int32_t b) { return (int64_t)a * b; }
static inline int64_t two_to(int bits) { return (int64_t)1 << bits; }

/* value / 2^bits, rounded down, and rounded to nearest with ties going up. */
static inline int64_t down(int64_t value, int bits)
{
    return value < 0 ? ~(~value >> bits) : value >> bits;
}

static inline int64_t nearest(int64_t value, int bits)
{
    return down(value + two_to(bits) / 2, bits);
}

/* As `down`, for a result that fits a multiplier. Vector units do this one faster. */
static inline int32_t narrow(int64_t value, int bits)
{
    return (int32_t)((int64_t)((uint64_t)(value + two_to(62)) >> bits) - two_to(62 - bits));
}

/* value * 2^exponent, rounded down. */
static inline int64_t scale(int64_t value, int exponent)
{
    return exponent < 0 ? down(value, exponent < -63 ? 63 : -exponent) : value * two_to(exponent);
}

static inline int64_t saturate(int64_t value, int width)
{
    return max(-two_to(width - 1), min(value, two_to(width - 1) - 1));
}

static inline code to_code(int64_t value) { return (code)saturate(value, WIDTH); }

/* The bits below the sign that differ from it. ORed together, they size a whole vector. */
static inline int64_t magnitude_bits(int64_t value) { return value ^ -(int64_t)(value < 0); }

static inline int32_t used_bits(const code *vector)
{
    code used = 0;
    for (int n = 0; n < SIZE; n++)
        used = (code)(used | (vector[n] ^ -(vector[n] < 0)));
    return used;
}

static inline int bit_length(int64_t magnitude)
{
#if defined __GNUC__
    return magnitude ? 64 - __builtin_clzll((unsigned long long)magnitude) : 0;
#else
    int bits = 0;
    while (magnitude >> bits)
        bits++;
    return bits;
#endif
}

/* One part of x^T weights, to the nearest LSB of a sample. */
static inline int64_t fit(const code *x, const code *weights, int part, int fraction_bits)
{
    int64_t sum = 0;
    for (int n = 0; n < SIZE; n += PARTS) {
        sum += product(x[n + part], weights[n]);
        if (IS_COMPLEX)
            sum += product(part ? x[n] : -x[n + Q], weights[n + Q]);
    }
    return nearest(sum, fraction_bits);
}

/* Value n of the vector conj(x) * (i + jq). */
static inline int64_t conjugate_times(const code *x, int n, int32_t i, int32_t q)
{
    if (!IS_COMPLEX)
        return product(x[n], i);
    return product(x[n ^ Q], q) + (n & 1 ? -product(x[n], i) : product(x[n], i));
}
