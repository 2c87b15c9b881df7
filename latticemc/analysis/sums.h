/* Sums that give the same bits on every processor. */

/* Sixteen partial sums, so that the loops vectorise without reordering by the compiler. */
#define SUM(count, term) ({                                                          \
    double part[16] = {0}, rest = 0;                                                 \
    Py_ssize_t whole = (count) / 16 * 16;                                            \
    for (Py_ssize_t base = 0; base < whole; base += 16)                              \
        for (int k = 0; k < 16; k++) { Py_ssize_t i = base + k; part[k] += (term); } \
    for (Py_ssize_t i = whole; i < (count); i++) rest += (term);                     \
    if (whole)                                                                       \
        for (int k = 0; k < 4; k++)                                                  \
            rest += (part[k] + part[k + 4]) + (part[k + 8] + part[k + 12]);          \
    rest;                                                                            \
})

#if defined(__x86_64__) && defined(__GLIBC__)
#define ALSO_FOR_AVX2 __attribute__((target_clones("avx2", "default")))
#else
#define ALSO_FOR_AVX2
#endif

static inline double sum_about(const double *x, Py_ssize_t n, double origin) {
    return SUM(n, x[i] - origin);
}

static inline double squares_about(const double *x, Py_ssize_t n, double origin) {
    return SUM(n, (x[i] - origin) * (x[i] - origin));
}

static inline double dot(const double *x, const double *y, Py_ssize_t n) {
    return SUM(n, x[i] * y[i]);
}

/* One step of Burg's lattice filter. Returns the product from which the next reflection follows. */
ALSO_FOR_AVX2 static double reflect(
    double *restrict forward, double *restrict backward, Py_ssize_t n, double reflection
) {
    for (Py_ssize_t i = 0; i < n; i++) {
        double before = forward[i];
        forward[i] -= reflection * backward[i];
        backward[i] -= reflection * before;
    }
    return SUM(n - 1, forward[i + 1] * backward[i]);
}
