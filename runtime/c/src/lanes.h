/* `lanes`: as many floats as a register holds, or one float in plain C. All that differs between
 * processors is in this file. It uses intrinsics and no vector operators, which MSVC lacks. */
#ifndef HRTF_LANES_H
#define HRTF_LANES_H

#include <math.h>
#include <stdint.h>
#include <string.h>

/* ROWS: directions in a tile of a batch. PARTS: registers of each vector in one direction's tile.
 * Both give enough sums to keep the processor busy, and no more than it has registers for. */
#if defined(HRTF_PLAIN)
#elif defined(__aarch64__) || defined(_M_ARM64)
#include <arm_neon.h>
#define INSTRUCTION_SET "neon"
#define NEON(name) v##name##q_f32
#define VECTORS NEON
typedef float32x4_t lanes;
enum { LANES = 4, ROWS = 4, PARTS = 4 };
#elif defined(__wasm_simd128__)
#include <wasm_simd128.h>
#define INSTRUCTION_SET "simd128"
#define WASM(name) wasm_f32x4_##name
#define VECTORS WASM
typedef v128_t lanes;
enum { LANES = 4, ROWS = 2, PARTS = 2 };
#elif defined(__AVX512F__)
#include <immintrin.h>
#define INSTRUCTION_SET "avx512"
#define X86(name) _mm512_##name##_ps
#define X86_TO_WHOLE _mm512_cvtps_epi32
typedef __m512 lanes;
enum { LANES = 16, ROWS = 4, PARTS = 1 };
#elif defined(__AVX2__)
#include <immintrin.h>
#define INSTRUCTION_SET "avx2"
#define X86(name) _mm256_##name##_ps
#define X86_TO_WHOLE _mm256_cvtps_epi32
typedef __m256 lanes;
enum { LANES = 8, ROWS = 3, PARTS = 2 };
#elif defined(__SSE2__) || defined(_M_X64) || (defined(_M_IX86_FP) && _M_IX86_FP >= 2)
#include <emmintrin.h>
#define INSTRUCTION_SET "sse2"
#define X86(name) _mm_##name##_ps
#define X86_TO_WHOLE _mm_cvtps_epi32
typedef __m128 lanes;
enum { LANES = 4, ROWS = 2, PARTS = 2 };
#endif

#ifndef INSTRUCTION_SET
#define INSTRUCTION_SET "plain"
typedef float lanes;
enum { LANES = 1, ROWS = 1, PARTS = 4 };
#elif defined(X86)
#define VECTORS X86
/* MSVC's /arch:AVX2 includes FMA and F16C, and has no macros for them. */
#if defined(__AVX512F__) || (defined(__AVX2__) && (defined(__FMA__) || defined(_MSC_VER)))
#define X86_FUSES
#endif
#endif

/* Tiles are written with loops of constant length, which must unroll to stay in registers. */
#if defined(__clang__) && defined(__OPTIMIZE__)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("clang loop unroll(full)")
#define PARTLY_UNROLLED _Pragma("clang loop unroll_count(4)")
#elif defined(__GNUC__) && defined(__OPTIMIZE__)
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 4")
#define PARTLY_UNROLLED UNROLLED
#elif defined(_MSC_VER)
#define INLINE static __forceinline
#define UNROLLED
#define PARTLY_UNROLLED
#else
#define INLINE static inline
#define UNROLLED
#define PARTLY_UNROLLED
#endif
#define EACH(index, count) UNROLLED for (int index = 0; index < (count); index++)

INLINE lanes load(const void *from) {
#if defined(X86)
    return X86(loadu)((const float *)from);
#else
    lanes values;
    memcpy(&values, from, sizeof values);
    return values;
#endif
}

INLINE void store(float *to, lanes values) {
#if defined(X86)
    X86(storeu)(to, values);
#elif defined(VECTORS)
    memcpy(to, &values, sizeof values);
#else
    *to = values;
#endif
}

/* As `load`, from an address that suits a float. Some processors load no other in one step. */
INLINE lanes fetch(const float *from) {
#if defined(VECTORS)
    return load(from);
#else
    return *from;
#endif
}

INLINE lanes spread(float value) {
#if defined(X86)
    return X86(set1)(value);
#elif defined(NEON)
    return vdupq_n_f32(value);
#elif defined(WASM)
    return WASM(splat)(value);
#else
    return value;
#endif
}

#if defined(VECTORS)
INLINE lanes plus(lanes a, lanes b) { return VECTORS(add)(a, b); }
INLINE lanes minus(lanes a, lanes b) { return VECTORS(sub)(a, b); }
INLINE lanes times(lanes a, lanes b) { return VECTORS(mul)(a, b); }
INLINE lanes over(lanes a, lanes b) { return VECTORS(div)(a, b); }
#else
INLINE lanes plus(lanes a, lanes b) { return a + b; }
INLINE lanes minus(lanes a, lanes b) { return a - b; }
INLINE lanes times(lanes a, lanes b) { return a * b; }
INLINE lanes over(lanes a, lanes b) { return a / b; }
#endif

/* sum + a b */
INLINE lanes plus_product(lanes sum, lanes a, lanes b) {
#if defined(X86_FUSES)
    return X86(fmadd)(a, b, sum);
#elif defined(NEON)
    return NEON(fma)(sum, a, b);
#else
    return plus(sum, times(a, b));
#endif
}

/* sum - a b */
INLINE lanes minus_product(lanes sum, lanes a, lanes b) {
#if defined(X86_FUSES)
    return X86(fnmadd)(a, b, sum);
#elif defined(NEON)
    return NEON(fms)(sum, a, b);
#else
    return minus(sum, times(a, b));
#endif
}

/* NaN becomes `low`. */
INLINE lanes clamp(lanes values, float low, float high) {
#if defined(X86)
    return X86(min)(X86(max)(values, spread(low)), spread(high));
#elif defined(NEON)
    return NEON(minnm)(NEON(maxnm)(values, spread(low)), spread(high));
#elif defined(WASM)
    return WASM(pmin)(spread(high), WASM(pmax)(spread(low), values));
#else
    return values > low ? (values < high ? values : high) : low;
#endif
}

INLINE lanes nearest_whole(lanes values) {
#if defined(X86)
    return X86(cvtepi32)(X86_TO_WHOLE(values));
#elif defined(NEON)
    return NEON(rndn)(values);
#elif defined(WASM)
    return WASM(nearest)(values);
#else
    return rintf(values);
#endif
}

/* Without an instruction for it, a half's fields move to their places in a float, and a product
 * makes up the exponent's bias. */
INLINE lanes load_half(const void *from) {
#if defined(X86) && defined(__AVX512F__)
    return _mm512_cvtph_ps(_mm256_loadu_si256((const __m256i *)from));
#elif defined(X86) && defined(__AVX2__) && (defined(__F16C__) || defined(_MSC_VER))
    return _mm256_cvtph_ps(_mm_loadu_si128((const __m128i *)from));
#elif defined(X86) && !defined(__AVX2__)
    const __m128i high = _mm_unpacklo_epi16(_mm_setzero_si128(), _mm_loadl_epi64(from));
    const __m128i bits = _mm_andnot_si128(_mm_set1_epi32(0x70000000), _mm_srai_epi32(high, 3));
    return times(_mm_castsi128_ps(bits), spread(0x1p112f));
#elif defined(NEON)
    return vcvt_f32_f16(vreinterpret_f16_u8(vld1_u8((const uint8_t *)from)));
#elif defined(WASM)
    const v128_t wide = wasm_i32x4_shl(wasm_i32x4_load16x4(from), 13);
    return times(wasm_v128_andnot(wide, wasm_i32x4_splat(0x70000000)), spread(0x1p112f));
#else
    uint16_t halves[LANES];
    uint32_t bits[LANES];
    memcpy(halves, from, sizeof halves);
    for (int lane = 0; lane < LANES; lane++)
        bits[lane] = (halves[lane] & 0x8000u) << 16 | (halves[lane] & 0x7fffu) << 13;
    return times(load(bits), spread(0x1p112f));
#endif
}

#if defined(X86)
/* Neighbours' sums within each four lanes: two of a's, and two of b's. */
INLINE lanes pair_sums(lanes a, lanes b) {
    return plus(X86(shuffle)(a, b, 0x88), X86(shuffle)(a, b, 0xdd));
}
#elif defined(NEON)
INLINE lanes pair_sums(lanes a, lanes b) { return NEON(padd)(a, b); }
#elif defined(WASM)
INLINE lanes pair_sums(lanes a, lanes b) {
    return plus(wasm_i32x4_shuffle(a, b, 0, 2, 4, 6), wasm_i32x4_shuffle(a, b, 1, 3, 5, 7));
}
#endif

/* to[i] is the sum of all lanes of four[i]. */
INLINE void store_four_sums(float *to, const lanes four[4]) {
#if defined(VECTORS)
    const lanes sums = pair_sums(pair_sums(four[0], four[1]), pair_sums(four[2], four[3]));
#endif
#if defined(X86) && defined(__AVX512F__)
    const __m128 low = _mm_add_ps(_mm512_castps512_ps128(sums), _mm512_extractf32x4_ps(sums, 1));
    const __m128 high =
        _mm_add_ps(_mm512_extractf32x4_ps(sums, 2), _mm512_extractf32x4_ps(sums, 3));
    _mm_storeu_ps(to, _mm_add_ps(low, high));
#elif defined(X86) && defined(__AVX2__)
    _mm_storeu_ps(to, _mm_add_ps(_mm256_castps256_ps128(sums), _mm256_extractf128_ps(sums, 1)));
#elif defined(VECTORS)
    store(to, sums);
#else
    EACH(i, 4) to[i] = four[i];
#endif
}

#endif
