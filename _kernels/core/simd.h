/* Run-time choice of the instruction set, and the bit casts that let comparisons vectorise. */
#ifndef TREND_SIMD_H
#define TREND_SIMD_H

#include <stdint.h>
#include <string.h>

/* Inlines all that a function calls, so that constant arguments shape the loops. */
#if defined(__GNUC__)
#define TREND_FLAT __attribute__((flatten))
#else
#define TREND_FLAT
#endif

/* Clones need glibc's ifunc. `flatten` compiles a clone's helpers for its instruction set too. */
#if defined(__GNUC__) && !defined(__clang__) && defined(__x86_64__) && defined(__GLIBC__) \
    && !defined(TREND_PORTABLE)
#define TREND_CLONES __attribute__((target_clones("avx512f", "avx2", "default"), flatten))
/* For short loops amid scalar code, which AVX-512 would slow by lowering the clock. */
#define TREND_AVX2_CLONES __attribute__((target_clones("avx2", "default"), flatten))
#else
#define TREND_CLONES TREND_FLAT
#define TREND_AVX2_CLONES
#endif

#if defined(__GNUC__)
#define TREND_PREFETCH(address) __builtin_prefetch(address)
#else
#define TREND_PREFETCH(address) ((void)0)
#endif

typedef double* __restrict trend_column;

static inline int64_t trend_bits_of(double x) {
    int64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

static inline double trend_double_of(int64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

#endif
