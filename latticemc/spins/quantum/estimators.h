/* Improved estimators: averages over all ways to flip the clusters of world_lines.h.
 *
 * With m_c the magnetization of cluster c at one time, <M^2> = S2 and <M^4> = 3 S2^2 - 2 S4, where
 * Sk is the sum of m_c^k. A cut changes two of the m_c, so following them through time is O(cuts). */
#ifndef LATTICEMC_ESTIMATORS_H
#define LATTICEMC_ESTIMATORS_H

#include "latticemc/spins/quantum/world_lines.h"

/* A cluster's magnetization. */
typedef struct {
    double now, other; /* at the time reached; and its integral over time, or its value at time 0 */
} Moment;

typedef struct {
    double m2, m4; /* at equal time, averaged over all times */
    double kinks;
    double bound, flipped;       /* the time average of M: the ghost's part, and all once flipped */
    double static_m2, static_m4; /* of that average */
} Sums;

INLINE double sign_of(uint32_t mark) { return 1 - 2 * (int)(mark & 1); }

/* Put each cluster's moment at time 0 into both its fields. */
static void first_moments(const Clusters *clusters, const uint8_t *spins, const double *weights, Moment *moments) {
    memset(moments, 0, sizeof(Moment) * (clusters->sites + 1 + clusters->cut_count));
    for (int64_t site = 0; site < clusters->sites; site++) {
        Moment *moment = &moments[clusters->parents[site + 1] >> 1];
        moment->other = moment->now += weights[site] * sign_of(spins[site]);
    }
}

INLINE void move_moment(Moment *moment, double change, double time, double *s2, double *s4) {
    const double before = moment->now * moment->now, now = moment->now + change, after = now * now;
    *moment = (Moment){now, moment->other + change * (1 - time)};
    *s2 += after - before;
    *s4 += (after - before) * (after + before);
}

/* `weights` are 1, or 0 for a vacancy, which has no cuts. */
static Sums cluster_sums(const Clusters *clusters, const uint8_t *spins, const double *weights, Moment *moments) {
    const uint32_t *labels = clusters->parents;
    const int64_t sites = clusters->sites;
    double s2 = 0, s4 = 0, time = 0;
    int64_t open = 0;
    Sums sums = {0};
    first_moments(clusters, spins, weights, moments);
    for (int64_t root = 0; root <= sites; root++) {
        const double square = moments[root].now * moments[root].now;
        s2 += square, s4 += square * square;
    }
    for (int64_t k = 0;; k++) {
        const double next = k < clusters->cut_count ? clusters->cuts[k].time : 1;
        sums.m2 += (next - time) * s2;
        sums.m4 += (next - time) * (3 * s2 * s2 - 2 * s4);
        if (k == clusters->cut_count) break;
        const Cut cut = clusters->cuts[k];
        const uint32_t below = labels[cut.below >> 1] >> 1, above = labels[sites + 1 + k] >> 1;
        time = next;
        move_moment(&moments[below], -sign_of(cut.below), time, &s2, &s4);
        move_moment(&moments[above], sign_of(cut.site), time, &s2, &s4);
        open += below != above ? 1 : 2 * ((cut.below ^ cut.site) & 1); /* twice its chance to kink */
    }
    s2 = s4 = 0;
    for (int64_t root = 0; root <= sites + clusters->cut_count; root++) {
        const double square = moments[root].other * moments[root].other;
        sums.flipped += moments[root].other * sign_of(labels[root]);
        s2 += square, s4 += square * square;
    }
    sums.static_m2 = s2, sums.static_m4 = 3 * s2 * s2 - 2 * s4;
    sums.kinks = open / 2.0, sums.bound = moments[0].other;
    return sums;
}

/* Write <M(t) M(0)> at ascending times, where M weights each spin. */
static void time_correlation(
    const Clusters *clusters, const uint8_t *spins, const double *weights, Moment *moments,
    const double *times, int count, double *found
) {
    const uint32_t *labels = clusters->parents;
    double sum = 0;
    first_moments(clusters, spins, weights, moments);
    for (int64_t root = 0; root <= clusters->sites; root++) sum += moments[root].now * moments[root].now;
    for (int64_t place = 0, k = 0; place < count; found[place++] = sum)
        for (; k < clusters->cut_count && clusters->cuts[k].time < times[place]; k++) {
            const Cut cut = clusters->cuts[k];
            const double below = moments[labels[cut.below >> 1] >> 1].other;
            const double above = moments[labels[clusters->sites + 1 + k] >> 1].other;
            sum += weights[cut.site >> 1] * (above * sign_of(cut.site) - below * sign_of(cut.below));
        }
}

#endif
