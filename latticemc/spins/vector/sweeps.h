/* The local updates of vector spins, on the slots of slots.h.
 *
 * A batch of slots goes through several short passes, so that many slots are in flight at once: the
 * proposals, and then the decisions. Energies are in units of the largest term.
 */
#ifndef LATTICEMC_VECTOR_SWEEPS_H
#define LATTICEMC_VECTOR_SWEEPS_H

#include "latticemc/spins/vector/slots.h"

#define BATCH 16 /* slots */
#define ROOM (BATCH * PARTS)
#define TINY 1e-30f

enum { METROPOLIS, HEAT_BATH, OVERRELAXATION };

typedef struct {
    float beta, anisotropy;
    int normalises; /* lengths drift so slowly that a few sweeps can do without */
    float width[BLOCK_FLOATS]; /* 1 - cos of the largest turn; for two components, half that turn */
    float in_use[BLOCK_FLOATS];
    double accepted[BLOCK_FLOATS];
} Sweep;

typedef struct {
    f32v (*field)[3], (*trial)[3], *random, *turn, *cosine, *sine; /* apart, so that no store aliases these */
    const Slots *slots;
    const Visit *visits;
    float *spins;
    int count; /* of vectors */
} Batch;

INLINE float *spin_at(const Batch *batch, unsigned k, const int n) {
    return (float *)slot_at(batch->spins, batch->visits[k / PARTS].slot, n) + k % PARTS * FLOATS;
}

INLINE f32v weight_at(const Batch *batch, unsigned k) { return row_at(batch->slots, batch->visits[k / PARTS].weight, k % PARTS); }

INLINE void local_field(const Slots *slots, const float *spins, const Visit *visit, f32v found[PARTS][3], const int n) {
    const Link *link = slots->links + visit->first_link, *last = link + visit->links;
    f32v field[PARTS][3], other[PARTS][3];
#define EACH UNROLL for (int part = 0; part < PARTS; part++) UNROLL for (int c = 0; c < n; c++)
    if (slots->common) {
        for (follow(slots, spins, *link++, field, n); link < last; link++) {
            follow(slots, spins, *link, other, n);
            EACH field[part][c] += other[part][c];
        }
        EACH field[part][c] *= slots->common;
    } else {
        EACH field[part][c] = (f32v){0};
        for (; link < last; link++) {
            follow(slots, spins, *link, other, n);
            EACH field[part][c] = MAD(row_at(slots, link->coupling, part), other[part][c], field[part][c]);
        }
    }
    EACH found[part][c] = c == AXIS ? field[part][c] + row_at(slots, visit->field, part) : field[part][c];
#undef EACH
}

INLINE i32v *drawn(Batch *batch, Stream *stream) {
    fill_random(stream, batch->random, batch->count * VECTOR);
    return (i32v *)batch->random;
}

INLINE void draw_azimuths(Batch *batch, Stream *stream) {
    const i32v *bits = drawn(batch, stream);
    for (int k = 0; k < batch->count; k++) on_the_circle(bits[k], batch->cosine + k, batch->sine + k);
}

/* One step of Newton's method undoes the rounding of a length. */
INLINE void normalise(f32v *s, const int n) {
    const f32v factor = MAD(dot(s, s, n), -0.5f, 1.5f);
    UNROLL for (int c = 0; c < n; c++) s[c] *= factor;
}

/* The direction at 1 - cos = `turn` from a unit vector, and at this azimuth round it. */
INLINE void tilted(const f32v *axis, f32v turn, f32v cosine, f32v sine, f32v *out) {
    const f32v radius = root(turn * (2 - turn)), x = radius * cosine, y = radius * sine, z = 1 - turn;
    const f32v along = MAD(x, axis[0], y * axis[1]), rise = z - along / (1 + times_sign_of(axis[2], (i32v)axis[2]));
    out[0] = MAD(axis[0], rise, x), out[1] = MAD(axis[1], rise, y);
    out[2] = MAD(axis[2], z, -times_sign_of(along, (i32v)axis[2]));
}

INLINE void turned(const f32v *axis, f32v cosine, f32v sine, f32v *out) {
    out[0] = MAD(axis[0], cosine, -(axis[1] * sine)), out[1] = MAD(axis[0], sine, axis[1] * cosine);
}

INLINE void propose_nearby(const Sweep *sweep, Batch *batch, Stream *stream, const int n) {
    if (n == 3) draw_azimuths(batch, stream);
    const i32v *bits = drawn(batch, stream);
    for (int k = 0; k < batch->count; k++) {
        f32v s[3], cosine, sine;
        const f32v width = load32(sweep->width + k % PARTS * FLOATS);
        load_spin(spin_at(batch, k, n), 0, s, n);
        if (n == 3) {
            tilted(s, width * above_zero(bits[k]), batch->cosine[k], batch->sine[k], batch->trial[k]);
        } else {
            cosine_and_sine(width * about_zero(bits[k]), &cosine, &sine);
            turned(s, 1 - 2 * sine * sine, 2 * sine * cosine, batch->trial[k]);
        }
    }
}

/* Leave the directions of the local fields in `field`, and β times their lengths in `turn`. */
INLINE void split_fields(const Sweep *sweep, Batch *batch, const int n) {
    for (int first = 0; first < batch->count; first += PARTS) {
        f32v fields[PARTS][3];
        local_field(batch->slots, batch->spins, batch->visits + first / PARTS, fields, n);
        UNROLL for (int part = 0; part < PARTS; part++) {
            f32v *field = fields[part];
            field[0] = pick(dot(field, field, n) > TINY, field[0], every(2e-15f));
            const f32v length = root(dot(field, field, n)), inverse = 1 / length;
            UNROLL for (int c = 0; c < n; c++) batch->field[first + part][c] = field[c] * inverse;
            batch->turn[first + part] = sweep->beta * length;
        }
    }
}

INLINE void draw_on_the_sphere(Batch *batch, Stream *stream) {
    draw_azimuths(batch, stream);
    const i32v *bits = drawn(batch, stream);
    for (int k = 0; k < batch->count; k++) {
        const f32v kappa = batch->turn[k], v = above_zero(bits[k]), u = 1 - v;
        const f32v exact = -logarithm(v + u * exponential(-2 * kappa)) / (kappa + TINY);
        const f32v series = 2 * u * (1 - kappa * v * (1 - (2.f / 3) * kappa * (v - u))); /* where that cancels */
        const f32v turn = pick(kappa < 0.02f, series, exact);
        batch->turn[k] = where(turn > 0, pick(turn < 2, turn, every(2)));
    }
    for (int k = 0; k < batch->count; k++)
        tilted(batch->field[k], batch->turn[k], batch->cosine[k], batch->sine[k], batch->trial[k]);
}

/* By rejection from a wrapped Cauchy density (Best and Fisher, 1979). A block tries until all its
 * spins have succeeded. */
INLINE void draw_on_the_circle(const Sweep *sweep, Batch *batch, Stream *stream) {
    f32v offset[ROOM], narrowing[ROOM];
    i32v pending[ROOM], bits[2][PARTS];
    int blocks[BATCH], left = batch->count / PARTS;
    for (int k = 0; k < batch->count; k++) {
        const f32v kappa = batch->turn[k];
        offset[k] = 0.5f + 0.5f / (root(1 + 4 * kappa * kappa) + 2 * kappa);
        narrowing[k] = root(offset[k] / (offset[k] + 2 * kappa));
        pending[k] = weight_at(batch, k) * load32(sweep->in_use + k % PARTS * FLOATS) > 0;
        batch->cosine[k] = every(1), batch->sine[k] = every(0), blocks[k / PARTS] = k / PARTS;
    }
    while (left) {
        int again = 0;
        for (int j = 0; j < left; j++) {
            i32v still = {0};
            fill_random(stream, bits, sizeof bits);
            UNROLL for (int part = 0; part < PARTS; part++) {
                const int k = blocks[j] * PARTS + part;
                f32v c, s;
                cosine_and_sine(about_zero(bits[0][part]) * 1.57079633f, &c, &s);
                s *= narrowing[k];
                const f32v factor = 2 * s / (c * c + s * s), turn = factor * s, level = offset[k] + batch->turn[k] * turn;
                const i32v succeeds = pending[k] & (above_zero(bits[1][part]) < level * exponential(1 - level));
                batch->cosine[k] = pick(succeeds, 1 - turn, batch->cosine[k]);
                batch->sine[k] = pick(succeeds, factor * c, batch->sine[k]);
                still |= pending[k] &= ~succeeds;
            }
            blocks[again] = blocks[j], again += any((u64v)still);
        }
        left = again;
    }
    for (int k = 0; k < batch->count; k++) turned(batch->field[k], batch->cosine[k], batch->sine[k], batch->trial[k]);
}

INLINE void store_spin(float *spin, f32v *s, const int n) {
    normalise(s, n);
    UNROLL for (int c = 0; c < n; c++) store32(spin + c * BLOCK_FLOATS, s[c]);
}

/* A spin with no field is turned over. */
INLINE void mirror_about_fields(Batch *batch, const int n, const int as_trial) {
    for (int first = 0; first < batch->count; first += PARTS) {
        f32v s[3];
        local_field(batch->slots, batch->spins, batch->visits + first / PARTS, batch->field + first, n);
        UNROLL for (int part = 0; part < PARTS; part++) {
            load_spin(spin_at(batch, first + part, n), 0, s, n);
            const f32v *field = batch->field[first + part], square = dot(field, field, n), along = dot(s, field, n);
            batch->turn[first + part] = where(square > TINY, (along + along) / square);
        }
    }
    for (int k = 0; k < batch->count; k++) {
        float *spin = spin_at(batch, k, n);
        UNROLL for (int c = 0; c < n; c++) {
            const f32v mirrored = MAD(batch->turn[k], batch->field[k][c], -load32(spin + c * BLOCK_FLOATS));
            store32(as_trial ? (float *)&batch->trial[k][c] : spin + c * BLOCK_FLOATS, mirrored);
        }
    }
}

/* The Metropolis test of the anisotropy, and `with_field` of the local field too. */
INLINE void decide(Sweep *sweep, Batch *batch, Stream *stream, const int n, const int with_field) {
    fill_exponentials(stream, (float *)batch->random, batch->count * FLOATS);
    const float beta = sweep->beta, anisotropy = sweep->anisotropy;
    const int normalises = sweep->normalises || !with_field;
    f32v accepted[PARTS] = {0};
    for (int first = 0; first < batch->count; first += PARTS) {
        f32v fields[PARTS][3];
        if (with_field) local_field(batch->slots, batch->spins, batch->visits + first / PARTS, fields, n);
        UNROLL for (int part = 0; part < PARTS; part++) {
            const int k = first + part;
            float *spin = spin_at(batch, k, n);
            f32v s[3], step[3], trial[3], gain = {0};
            load_spin(spin, 0, s, n);
            UNROLL for (int c = 0; c < n; c++) trial[c] = batch->trial[k][c];
            if (normalises) normalise(trial, n);
            UNROLL for (int c = 0; c < n; c++) step[c] = trial[c] - s[c];
            if (with_field) gain = dot(step, fields[part], n);
            if (anisotropy) gain += anisotropy * weight_at(batch, k) * step[AXIS] * (trial[AXIS] + s[AXIS]);
            const i32v yes = beta * gain >= -batch->random[k];
            UNROLL for (int c = 0; c < n; c++) store32(spin + c * BLOCK_FLOATS, pick(yes, trial[c], s[c]));
            accepted[part] += where(yes, weight_at(batch, k));
        }
    }
    for (int lane = 0; lane < BLOCK_FLOATS; lane++) sweep->accepted[lane] += ((float *)accepted)[lane];
}

INLINE void sweep_with(const Slots *given, Sweep *sweep, float *spins, Stream *stream, int rule, const int n) {
    const Slots slots = *given;
    f32v field[ROOM][3], trial[ROOM][3], random[ROOM], turn[ROOM], cosine[ROOM], sine[ROOM];
    Batch batch = {field, trial, random, turn, cosine, sine, &slots, NULL, spins, 0};
    for (int64_t b = 0, first = 0; b < slots.batch_count; first = slots.batches[b++]) {
        batch.visits = slots.visits + first, batch.count = (slots.batches[b] - first) * PARTS;
        if (rule == METROPOLIS) {
            propose_nearby(sweep, &batch, stream, n);
            decide(sweep, &batch, stream, n, 1);
            continue;
        }
        if (rule == HEAT_BATH) {
            split_fields(sweep, &batch, n);
            n == 3 ? draw_on_the_sphere(&batch, stream) : draw_on_the_circle(sweep, &batch, stream);
        } else if (sweep->anisotropy || sweep->normalises) {
            mirror_about_fields(&batch, n, 1);
        } else {
            mirror_about_fields(&batch, n, 0);
            continue;
        }
        if (sweep->anisotropy) decide(sweep, &batch, stream, n, 0);
        else for (int k = 0; k < batch.count; k++) store_spin(spin_at(&batch, k, n), batch.trial[k], n);
    }
}

static void sweep_slots(const Slots *slots, Sweep *sweep, float *spins, Stream *stream, int rule) {
    slots->components == 3 ? sweep_with(slots, sweep, spins, stream, rule, 3) : sweep_with(slots, sweep, spins, stream, rule, 2);
}

#endif
