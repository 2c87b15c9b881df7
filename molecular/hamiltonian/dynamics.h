/* The arithmetic of the dynamics with a momentum, on the (row, width) arrays of domain.h.
 *
 * Momenta are whitened: their energy is p^2/2 whatever the mass M is, and the velocity is C p, with
 * C C^T = 1/M. For a diagonal mass, `scale` holds C for each element.
 */
#ifndef MOLECULAR_DYNAMICS_H
#define MOLECULAR_DYNAMICS_H

#include "molecular/kernels/domain.h"
#include "molecular/kernels/noise.h"
#include "molecular/kernels/products.h"

#define UNSTABLE 4 /* an error in the energy, in units of T, that calls for a shorter step */
#define WILD 1e3   /* likewise a rise in the kinetic energy, after which a trajectory may end anywhere */

typedef struct { double *x, *momentum, *gradient, *totals; } Phase;

/* Rows with a number for each column. */
typedef struct {
    double *level;       /* in [-1, 1]; a trajectory is accepted if its size is below the ratio */
    double *accepted;    /* a count */
    double *chance;      /* of the last trajectory at the whole dt, had the energy no jumps */
    double *halvings;    /* of dt, for the last trajectory; -1 if it is refused outright */
    double *rise;        /* in its kinetic energy, in units of T */
    double *divergences; /* two rows: a count, and the sum of the energies at their starts */
    int64_t total_rows;
} Verdicts;

INLINE void fill_uniforms(uint64_t *words, double *out, int64_t rows, int64_t width) {
    EACH_VECTOR(column, width) {
        u64v s[4];
        load_words(s, words + column, width);
        for (int64_t row = 0; row < rows; row++) AT(out + row * width + column) = uniform(random_vector(s));
        store_words(words + column, s, width);
    }
}

/* to = keep from + factor added. */
INLINE void combine(const Domain *d, double *to, double keep, const double *from, double factor, const double *added) {
    const int64_t size = d->size;
    EACH_VECTOR(i, size) AT(to + i) = keep * AT(from + i) + factor * AT(added + i);
}

INLINE void kick_and_drift(const Domain *d, Phase from, Phase to, const double *scale, double kick, double dt) {
    const int64_t size = d->size;
    EACH_VECTOR(i, size) {
        const f64v c = AT(scale + i), p = AT(from.momentum + i) - kick * c * AT(from.gradient + i);
        AT(to.momentum + i) = p, AT(to.x + i) = AT(from.x + i) + dt * c * p;
    }
}

INLINE void kick(const Domain *d, Phase at, const double *scale, double h) {
    const int64_t size = d->size;
    EACH_VECTOR(i, size) AT(at.momentum + i) -= h * AT(scale + i) * AT(at.gradient + i);
}

/* All of a BAOAB step but its last kick. */
INLINE void kick_drift_and_heat(const Domain *d, Phase at, double dt, double keep, double sd, const double *noise) {
    const int64_t size = d->size;
    EACH_VECTOR(i, size) {
        const f64v before = AT(at.momentum + i) - dt / 2 * AT(at.gradient + i);
        const f64v after = keep * before + sd * AT(noise + i);
        AT(at.momentum + i) = after, AT(at.x + i) += dt / 2 * (before + after);
    }
}

/* The rise in kinetic energy of each chain in a block of columns. */
INLINE void kinetic_rise(Domain d, const double *before, const double *after, f64v rise[PARTS]) {
    UNROLL for (int part = 0; part < PARTS; part++) rise[part] = all(0);
    for (int64_t row = 0; row < d.size; row += d.width)
        UNROLL for (int part = 0; part < PARTS; part++) {
            const f64v a = AT(before + row + part * LANES), b = AT(after + row + part * LANES);
            rise[part] += (b - a) * (b + a);
        }
    const double whole = d.spread ? block_sum(rise) : 0;
    UNROLL for (int part = 0; part < PARTS; part++) rise[part] = 0.5 * (d.spread ? all(whole) : rise[part]);
}

INLINE void copy_if(u64v yes, Domain d, Phase to, Phase from, int64_t column, int64_t total_rows, double else_momentum) {
    for (int64_t i = column; i < d.size; i += d.width) {
        AT(to.x + i) = choose(yes, AT(from.x + i), AT(to.x + i));
        AT(to.gradient + i) = choose(yes, AT(from.gradient + i), AT(to.gradient + i));
        AT(to.momentum + i) = choose(yes, AT(from.momentum + i), else_momentum * AT(to.momentum + i));
    }
    for (int64_t i = column; i < total_rows * d.width; i += d.width)
        AT(to.totals + i) = choose(yes, AT(from.totals + i), AT(to.totals + i));
}

/* Copy the chains whose dt has been halved at least so often. */
INLINE void copy_halved(const Domain *d, Phase to, Phase from, Verdicts v, double halvings) {
    EACH_VECTOR(column, d->width)
        copy_if((u64v)(AT(v.halvings + column) >= halvings), *d, to, from, column, v.total_rows, 1);
}

INLINE f64v exp_capped(f64v x) { /* NaN gives about 0 */
    return exp_any(CHOOSE(x > -600, CHOOSE(x < 600, x, all(600)), all(-600)));
}

/* The rise in V, but for the jumps that a model keeps in the second row of its totals. */
INLINE f64v smooth_rise(Domain d, Phase from, Phase to, int64_t column, int64_t total_rows) {
    const f64v rise = AT(to.totals + column) - AT(from.totals + column);
    if (total_rows == 1) return rise;
    return rise - (AT(to.totals + d.width + column) - AT(from.totals + d.width + column));
}

/* The rise in kinetic energy, in units of T, for each column. */
INLINE void measure_rise(const Domain *d, Phase from, Phase to, double *out) {
    for (int64_t block = 0; block < d->width; block += 8) {
        f64v rise[PARTS];
        kinetic_rise(*d, from.momentum + block, to.momentum + block, rise);
        UNROLL for (int part = 0; part < PARTS; part++) AT(out + block + part * LANES) = rise[part] / d->temperature;
    }
}

/* An unstable trajectory gains kinetic energy too, which one across a jump in V does not. The test
 * gives the same for the way back, unless the trajectory is refused anyway. The exception is a fall
 * by DIVERGENT, which brings a chain in from a far start, and in equilibrium has a chance below e^-25. */
INLINE u64v is_unstable(Domain d, Phase from, Phase to, Verdicts v, int64_t column) {
    const f64v rise = AT(v.rise + column), error = smooth_rise(d, from, to, column, v.total_rows) / d.temperature + rise;
    const u64v is_outside = (u64v)(AT(to.totals + column) == INFINITY) & (u64v)(rise < WILD);
    const u64v is_calm = (u64v)(magnitude(error) < UNSTABLE) | ((u64v)(magnitude(rise) < UNSTABLE) & (u64v)(error == error));
    return ~(is_calm | is_outside | (u64v)(error < -DIVERGENT));
}

/* Halve dt once more for the chains that are unstable after so many halvings. Tell if there are any. */
INLINE int halve_unstable(const Domain *d, Phase from, Phase to, Verdicts v, double halvings) {
    int found = 0;
    EACH_VECTOR(column, d->width) {
        const f64v before = halvings ? AT(v.halvings + column) : all(0);
        const u64v more = is_unstable(*d, from, to, v, column) & (u64v)(before == halvings);
        AT(v.halvings + column) = before + choose(more, all(1), all(0));
        found |= any(more);
    }
    return found;
}

/* Refuse the chains whose way back would have made do with fewer halvings. */
INLINE void refuse_stable(const Domain *d, Phase from, Phase to, Verdicts v, double halvings) {
    EACH_VECTOR(column, d->width) {
        const u64v differs = ~is_unstable(*d, from, to, v, column) & (u64v)(AT(v.halvings + column) > halvings);
        AT(v.halvings + column) = choose(differs, all(-1), AT(v.halvings + column));
    }
}

/* An unstable trajectory counts as `penalty` further rejections. */
INLINE void measure_chance(const Domain *d, Phase here, Phase trial, Verdicts v, double penalty) {
    EACH_VECTOR(column, d->width) {
        const f64v ratio = exp_capped(-smooth_rise(*d, here, trial, column, v.total_rows) / d->temperature - AT(v.rise + column));
        AT(v.chance + column) = choose(is_unstable(*d, here, trial, v, column), all(-penalty), CHOOSE(ratio < 1, ratio, all(1)));
    }
}

/* Accept or reject by Neal's nonreversible level (2020). The level moves on round [-1, 1] by
 * `slide` times a uniform number, and keeps its height under the density when the chain moves. So
 * rejections come in bunches, between which the momentum keeps its direction for longer. */
INLINE int64_t judge(const Domain *domain, Phase here, Phase trial, Verdicts v, const double *uniforms, double slide) {
    const Domain d = *domain;
    EACH_VECTOR(column, d.width) {
        const f64v before = AT(here.totals + column), after = AT(trial.totals + column);
        const f64v error = (after - before) / d.temperature + AT(v.rise + column);
        /* A trajectory that blows up is refused. One that does not must end at a number. */
        const u64v undefined = (u64v)(AT(v.rise + column) < WILD) & (u64v)~(after > -INFINITY);
        if (RARELY(any(undefined)))
            for (int lane = 0; lane < LANES; lane++)
                if (undefined[lane]) return column + lane;
        const u64v diverged = (u64v)~(error < DIVERGENT) & (u64v)(after != INFINITY);
        AT(v.divergences + column) += choose(diverged, all(1), all(0));
        AT(v.divergences + d.width + column) += choose(diverged, before, all(0));

        const f64v ratio = exp_capped(-error);
        f64v level = AT(v.level + column) + slide * (d.spread ? all(uniforms[0]) : AT(uniforms + column));
        level -= CHOOSE(level > 1, all(2), all(0));
        const u64v is_fit = (u64v)((magnitude(error) < INFINITY) & (error < 600) & (AT(v.halvings + column) >= 0));
        const u64v yes = is_fit & (u64v)(magnitude(level) < ratio);
        AT(v.level + column) = choose(yes, level / ratio, level);
        AT(v.accepted + column) += choose(yes, all(1), all(0));
        copy_if(yes, d, here, trial, column, v.total_rows, -1); /* a refusal turns the momentum round */
    }
    return -1;
}

#endif
