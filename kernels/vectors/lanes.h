/* The vector type of the kernels, and the few operations on it that Cython cannot spell.
 *
 * The compiler flags of a variant decide the width: 8 doubles with AVX-512, 4 with AVX2,
 * and otherwise 2, which SSE2, NEON and VSX all hold in one register.
 */
#ifndef PAFP_LANES_H
#define PAFP_LANES_H

#include <stdint.h>
#include <string.h>

#if defined(__AVX512F__)
#include <immintrin.h>
#define LANES 8
#elif defined(__AVX2__)
#include <immintrin.h>
#define LANES 4
#else
#define LANES 2
#endif

#define LANES_INLINE static inline __attribute__((always_inline))

typedef double lanes __attribute__((vector_size(8 * LANES)));
typedef int64_t lane_mask __attribute__((vector_size(8 * LANES)));
typedef uint64_t lane_bits __attribute__((vector_size(8 * LANES)));

#if defined(__clang__)
#define SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define SHUFFLE(a, b, ...) __builtin_shuffle(a, b, (lane_mask){__VA_ARGS__})
#endif

LANES_INLINE lanes splat(double x) { return x - (lanes){0}; }
LANES_INLINE double lane(lanes v, int k) { return v[k]; }
LANES_INLINE void set_lane(lanes *v, int k, double x) { (*v)[k] = x; }
LANES_INLINE lanes magnitude(lanes v) { return (lanes)((lane_mask)v & INT64_MAX); }

/* v itself, but a loop that copies it stays a loop: for a few vectors, memcpy is slower. */
LANES_INLINE lanes in_register(lanes v) {
#if defined(__x86_64__)
    __asm__("" : "+v"(v));
#endif
    return v;
}

/* -v where the lowest mantissa bit of `counter` is set, v elsewhere. */
LANES_INLINE lanes negate_where_odd(lanes v, lanes counter) {
    return (lanes)((lane_bits)v ^ ((lane_bits)counter << 63));
}

/* size * sign(v), with sign(0) = 0. */
LANES_INLINE lanes times_sign(double size, lanes v) {
    lane_mask signed_size = (lane_mask)splat(size) ^ ((lane_mask)v & INT64_MIN);
    return (lanes)(signed_size & (lane_mask)(v != splat(0.0)));
}

/* a < b ? yes : no, lane by lane; so NaN gives `no`. */
LANES_INLINE lanes where_below(lanes a, lanes b, lanes yes, lanes no) {
#if LANES == 8
    return _mm512_mask_blend_pd(_mm512_cmp_pd_mask(a, b, _CMP_LT_OQ), no, yes);
#elif LANES == 4
    return _mm256_blendv_pd(no, yes, _mm256_cmp_pd(a, b, _CMP_LT_OQ));
#else
    lane_mask below = (lane_mask)(a < b);
    return (lanes)(((lane_mask)yes & below) | ((lane_mask)no & ~below));
#endif
}

LANES_INLINE lanes square_root(lanes v) {
#if LANES == 8
    return _mm512_sqrt_pd(v);
#elif LANES == 4
    return _mm256_sqrt_pd(v);
#else
    return (lanes){__builtin_sqrt(v[0]), __builtin_sqrt(v[1])};
#endif
}

/* The nearest whole numbers, with ties to even. */
LANES_INLINE lanes rounded(lanes v) {
#if LANES == 8
    return _mm512_roundscale_pd(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#elif LANES == 4
    return _mm256_round_pd(v, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
#else
    return (lanes){__builtin_rint(v[0]), __builtin_rint(v[1])};
#endif
}

/* The nearest float32 values. Some GCCs fold a vectorised pair of plain casts away. */
LANES_INLINE lanes in_single_precision(lanes v) {
#if LANES == 8
    return _mm512_cvtps_pd(_mm512_cvtpd_ps(v));
#elif LANES == 4
    return _mm256_cvtps_pd(_mm256_cvtpd_ps(v));
#else
    volatile float first = (float)v[0], second = (float)v[1];
    return (lanes){first, second};
#endif
}

/* Bit k is set unless a[k] < b[k]; so NaN sets it. */
LANES_INLINE unsigned not_below(lanes a, lanes b) {
#if LANES == 8
    return _mm512_cmp_pd_mask(a, b, _CMP_NLT_UQ);
#elif LANES == 4
    return (unsigned)_mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NLT_UQ));
#else
    return (unsigned)!(a[0] < b[0]) | (unsigned)!(a[1] < b[1]) << 1;
#endif
}

/* The last lane of `before`, followed by all lanes of `now` but its last. */
LANES_INLINE lanes shift_in(lanes before, lanes now) {
#if LANES == 8
    return SHUFFLE(before, now, 7, 8, 9, 10, 11, 12, 13, 14);
#elif LANES == 4
    return SHUFFLE(before, now, 3, 4, 5, 6);
#else
    return SHUFFLE(before, now, 1, 2);
#endif
}

/* y[k] = rate y[k-1] + terms[k] across the lanes, where y[-1] is the last lane of `before`. */
LANES_INLINE lanes exponential_sums(lanes before, lanes terms, double rate) {
    const lanes zero = {0};
    lanes y = terms + rate * shift_in(before, zero);
    y += rate * shift_in(zero, y);
#if LANES == 8
    y += rate * rate * SHUFFLE(zero, y, 6, 7, 8, 9, 10, 11, 12, 13);
    y += rate * rate * rate * rate * SHUFFLE(zero, y, 4, 5, 6, 7, 8, 9, 10, 11);
#elif LANES == 4
    y += rate * rate * SHUFFLE(zero, y, 2, 3, 4, 5);
#endif
    return y;
}

/* Read `count` doubles, 1 to LANES, and fill up with zeros. */
LANES_INLINE lanes load_part(const double *from, int count) {
#if LANES == 8
    return _mm512_maskz_loadu_pd((__mmask8)((1u << count) - 1), from);
#elif LANES == 4
    return _mm256_maskload_pd(from, (__m256i)((lane_mask){0, 1, 2, 3} < count));
#else
    return (lanes){from[0], count > 1 ? from[1] : 0.0};
#endif
}

/* Write the first `count` lanes, 1 to LANES. */
LANES_INLINE void store_part(double *to, lanes v, int count) {
#if LANES == 8
    _mm512_mask_storeu_pd(to, (__mmask8)((1u << count) - 1), v);
#else
    if (count == LANES) {
        memcpy(to, &v, sizeof v);
        return;
    }
    to[0] = v[0];
#if LANES == 4
    if (count > 1) to[1] = v[1];
    if (count > 2) to[2] = v[2];
#endif
#endif
}

/* Ask for a cache line that will be needed soon. The address need not be valid. */
LANES_INLINE void prefetch(const double *base, intptr_t offset) {
    __builtin_prefetch((const void *)((intptr_t)base + offset * (intptr_t)sizeof(double)), 0, 2);
}

/* Transpose a LANES x LANES tile in place: one round of swaps per bit of the lane index. */
#define SWAP_ROUND(tile, step, low, high)                    \
    _Pragma("GCC unroll 8") for (int i = 0; i < LANES; i++)  \
        if (!(i & step)) {                                   \
            lanes a = tile[i], b = tile[i + step];           \
            tile[i] = SHUFFLE(a, b, UNPACK low);             \
            tile[i + step] = SHUFFLE(a, b, UNPACK high);     \
        }
#define UNPACK(...) __VA_ARGS__

LANES_INLINE void transpose(lanes *tile) {
#if LANES == 8
    SWAP_ROUND(tile, 1, (0, 8, 2, 10, 4, 12, 6, 14), (1, 9, 3, 11, 5, 13, 7, 15))
    SWAP_ROUND(tile, 2, (0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15))
    SWAP_ROUND(tile, 4, (0, 1, 2, 3, 8, 9, 10, 11), (4, 5, 6, 7, 12, 13, 14, 15))
#elif LANES == 4
    SWAP_ROUND(tile, 1, (0, 4, 2, 6), (1, 5, 3, 7))
    SWAP_ROUND(tile, 2, (0, 1, 4, 5), (2, 3, 6, 7))
#else
    SWAP_ROUND(tile, 1, (0, 2), (1, 3))
#endif
}

/* Transpose LANES rows of LANES doubles, which lie `stride` bytes apart at any alignment. */
LANES_INLINE void load_whole_tile(const void *from, intptr_t stride, lanes *to) {
    const char *row = from;
#if LANES == 4
    /* Loading halves does the round of swaps that would cross the middle of a register. */
    _Pragma("GCC unroll 2") for (int half = 0; half < 2; half++) {
        const char *at = row + 16 * half;
        lanes a = _mm256_loadu2_m128d((const double *)(at + 2 * stride), (const double *)at);
        lanes b = _mm256_loadu2_m128d((const double *)(at + 3 * stride), (const double *)(at + stride));
        to[2 * half] = _mm256_unpacklo_pd(a, b);
        to[2 * half + 1] = _mm256_unpackhi_pd(a, b);
    }
#else
    lanes tile[LANES];
    _Pragma("GCC unroll 8") for (int k = 0; k < LANES; k++) memcpy(tile + k, row + k * stride, sizeof(lanes));
    transpose(tile);
    _Pragma("GCC unroll 8") for (int k = 0; k < LANES; k++) to[k] = tile[k];
#endif
}

/* The reverse. Rows are written in order. */
LANES_INLINE void store_whole_tile(void *to, intptr_t stride, const lanes *from) {
    lanes tile[LANES];
    _Pragma("GCC unroll 8") for (int k = 0; k < LANES; k++) tile[k] = from[k];
    transpose(tile);
    _Pragma("GCC unroll 8") for (int k = 0; k < LANES; k++) memcpy((char *)to + k * stride, tile + k, sizeof(lanes));
}

/* With each lane taken as two floats: swap the second of a with the first of b. */
LANES_INLINE void swap_floats(lanes *a, lanes *b) {
#if __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
    lane_bits x = (lane_bits)*a, y = (lane_bits)*b, swapped = ((x >> 32) ^ y) & UINT32_MAX;
    *a = (lanes)(x ^ swapped << 32), *b = (lanes)(y ^ swapped);
#else
    lane_bits x = (lane_bits)*a, y = (lane_bits)*b, swapped = (x ^ (y >> 32)) & UINT32_MAX;
    *a = (lanes)(x ^ swapped), *b = (lanes)(y ^ swapped << 32);
#endif
}

/* Whether this processor and its operating system run the variant of that width. */
static inline int runs_width(int width) {
#if defined(__x86_64__)
    if (width == 8) return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
    if (width == 4) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
    return width == 2;
}

#endif
