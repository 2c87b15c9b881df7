/* Swendsen-Wang on world lines (Rieger and Kawashima, 1999).
 *
 * A chain is its spins at time 0, and its kinks in order of time. A sweep cuts the lines at every kink
 * and at fresh events, into *segments*. Bond events join segments, and each cluster flips or not.
 *
 *   segment 0         the ghost spin, to which a longitudinal field binds; it never flips
 *   segment 1 + i     the first of site i
 *   further segments  one above each cut, in order of time
 *
 * A *mark* is twice a segment's number, plus its state: 0 for up. A cluster's root is its first
 * segment, so one pass in order labels them all. Loops over events have no branch on their kind. */
#ifndef LATTICEMC_WORLD_LINES_H
#define LATTICEMC_WORLD_LINES_H

#include "latticemc/spins/quantum/events.h"

typedef struct {
    uint8_t *spins;
    double *times;
    int32_t *sites;
    int64_t *kinks;
} Lines;

typedef struct {
    double time;
    uint32_t below; /* the mark of the segment that ends here */
    uint32_t site;  /* twice its number, plus the state above */
} Cut;

typedef struct {
    int64_t sites, most_kinks, most_cuts;
    uint32_t *marks;   /* of the sites at the time reached, and then of the ghost */
    uint32_t *parents; /* by segment. Once labelled: twice the root, plus 1 if it flips */
    Cut *cuts;
    int64_t cut_count, broken; /* bond events between spins that do not satisfy the bond */
} Clusters;

INLINE uint32_t root_of(uint32_t *parents, uint32_t segment) {
    uint32_t root = parents[parents[segment]];
    while (parents[root] != root) root = parents[root] = parents[parents[root]];
    return parents[segment] = root;
}

INLINE void join(uint32_t *parents, uint32_t one, uint32_t other) {
    one = root_of(parents, one), other = root_of(parents, other);
    parents[one > other ? one : other] = one > other ? other : one;
}

/* Return false if there is no room for the cuts. The kinks end with a time beyond 1. */
static int build_clusters(Clusters *clusters, const Process *process, Stream *stream, Lines lines) {
    const int64_t sites = clusters->sites;
    uint32_t *marks = clusters->marks, *parents = clusters->parents, bonds[2 * MOST_EVENTS + 1][2];
    Cut *cuts = clusters->cuts;
    for (int64_t site = 0; site < sites; site++) marks[site] = 2 * (site + 1) + lines.spins[site];
    for (int64_t segment = 0; segment <= sites; segment++) parents[segment] = segment;
    marks[sites] = 0;

    Batch batch;
    int64_t cut = 0, kink = 0, broken = 0;
    for (int is_last = 0, is_first = 1; !is_last; is_first = 0) {
        const double from = is_first ? 0 : batch.times[process->batch - 1];
        int count = draw_events(process, stream, from, &batch), bound = 0;
        if ((is_last = count < process->batch)) { /* an idle event collects the last kinks */
            batch.times[count] = 1;
            batch.events[count++] = (Event){sites, sites, 0};
        }
        if (cut + count + *lines.kinks - kink >= clusters->most_cuts) return 0;
        for (int k = 0; k < count;) {
            const Event event = batch.events[k];
            const uint32_t is_kink = lines.times[kink] < batch.times[k], if_kink = -is_kink;
            const uint32_t site = (lines.sites[kink] & if_kink) | (event.site & ~if_kink);
            const uint32_t is_cut = is_kink | (event.flags >> 1 & 1), above = sites + 1 + cut;
            const uint32_t own = marks[site], other = marks[event.partner];
            const uint32_t is_broken = (own ^ other ^ event.flags) & 1, state = (own & 1) ^ is_kink;
            const double time = is_kink ? lines.times[kink] : batch.times[k];
            cuts[cut] = (Cut){time, own, 2 * site + state};
            parents[above] = above;
            marks[site] = own ^ ((own ^ (2 * above + state)) & -is_cut);
            bonds[bound][0] = own >> 1, bonds[bound][1] = other >> 1;
            bound += 1 & ~(is_cut | is_broken);
            broken += is_broken & ~is_cut;
            cut += is_cut, kink += is_kink, k += 1 - is_kink;
        }
        for (int k = 0; k < bound; k++) join(parents, bonds[k][0], bonds[k][1]);
    }
    for (int64_t site = 0; site < sites; site++) join(parents, site + 1, marks[site] >> 1);
    clusters->cut_count = cut, clusters->broken = broken;
    return 1;
}

static void label_clusters(Clusters *clusters, Stream *stream) {
    uint32_t *labels = clusters->parents;
    uint64_t coins = random_word(stream->scalar);
    for (uint32_t segment = 1; segment <= clusters->sites + clusters->cut_count; segment++) {
        if (segment % 64 == 0) coins = random_word(stream->scalar);
        const uint32_t parent = labels[segment];
        labels[segment] = 2 * segment + (coins >> segment % 64 & 1);
        labels[segment] = labels[parent];
    }
}

/* Whether a cut is a kink once the clusters have flipped. */
INLINE uint32_t is_kink_after(const Clusters *clusters, int64_t k) {
    const Cut cut = clusters->cuts[k];
    const uint32_t *labels = clusters->parents;
    return (cut.below ^ cut.site ^ labels[cut.below >> 1] ^ labels[clusters->sites + 1 + k]) & 1;
}

/* A flip that would leave more kinks than there is room for is rejected. */
static void flip_clusters(const Clusters *clusters, Lines lines) {
    int64_t kinks = 0;
    if (clusters->cut_count > clusters->most_kinks) {
        for (int64_t k = 0; k < clusters->cut_count; k++) kinks += is_kink_after(clusters, k);
        if (kinks > clusters->most_kinks) return;
        kinks = 0;
    }
    for (int64_t site = 0; site < clusters->sites; site++)
        lines.spins[site] ^= clusters->parents[site + 1] & 1;
    for (int64_t k = 0; k < clusters->cut_count; k++) {
        lines.times[kinks] = clusters->cuts[k].time, lines.sites[kinks] = clusters->cuts[k].site >> 1;
        kinks += is_kink_after(clusters, k);
    }
    for (int64_t k = kinks; k <= kinks || k < *lines.kinks; k++) lines.times[k] = 2, lines.sites[k] = 0;
    *lines.kinks = kinks;
}

#endif
