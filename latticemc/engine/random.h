/* xoshiro256++ (Blackman and Vigna, 2021), as a scalar and in eight lanes.
 *
 * There are eight lanes on every instruction set: narrower hardware steps them a part at a time.
 */
#ifndef LATTICEMC_RANDOM_H
#define LATTICEMC_RANDOM_H

#include "latticemc/engine/vector.h"

#define ROTATE(x, bits) ((x) << (bits) | (x) >> (64 - (bits)))

#define DEFINE_XOSHIRO(name, word)                   \
    INLINE word name(word s[4]) {                    \
        word result = ROTATE(s[0] + s[3], 23) + s[0]; \
        word shifted = s[1] << 17;                   \
        s[2] ^= s[0];                                \
        s[3] ^= s[1];                                \
        s[1] ^= s[2];                                \
        s[0] ^= s[3];                                \
        s[2] ^= shifted;                             \
        s[3] = ROTATE(s[3], 45);                     \
        return result;                               \
    }

DEFINE_XOSHIRO(random_word, uint64_t)
DEFINE_XOSHIRO(random_vector, u64v)

/* Uniform on [0, 1), in steps of 2^-53. */
INLINE double random_uniform(uint64_t s[4]) { return (int64_t)(random_word(s) >> 11) * 0x1p-53; }

/* Uniform on 0 ... bound - 1, to within bound / 2^64. */
INLINE uint64_t random_below(uint64_t s[4], uint64_t bound) {
    return (uint64_t)((unsigned __int128)random_word(s) * bound >> 64);
}

/* Nine independent generators: one for scalar draws and eight for blocks. */
typedef struct {
    uint64_t scalar[4];
    uint64_t lanes[4][BLOCK / 8];
} Stream;

INLINE void load_lanes(const Stream *stream, int part, u64v s[4]) {
    for (int i = 0; i < 4; i++) s[i] = load64(stream->lanes[i] + part * VECTOR / 8);
}

INLINE void store_lanes(Stream *stream, int part, const u64v s[4]) {
    for (int i = 0; i < 4; i++) store64(stream->lanes[i] + part * VECTOR / 8, s[i]);
}

/* `bytes` is a multiple of BLOCK. */
INLINE void fill_random(Stream *stream, void *to, int64_t bytes) {
    for (int part = 0; part < PARTS; part++) {
        u64v s[4];
        load_lanes(stream, part, s);
        for (int64_t i = part * VECTOR; i < bytes; i += BLOCK)
            store64((uint8_t *)to + i, random_vector(s));
        store_lanes(stream, part, s);
    }
}

#endif
