/* The intrinsics of lanes.h that SIMDe 0.7 lacks, from their halves. */
#include <simde/x86/f16c.h>
#include <string.h>

#define IN_HALVES(name, result_type, half_result, half_type, argument_type, half_name) \
    static inline result_type name(argument_type value) {                              \
        half_type in[2];                                                               \
        memcpy(in, &value, sizeof in);                                                 \
        const half_result out[2] = {half_name(in[0]), half_name(in[1])};               \
        result_type result;                                                            \
        memcpy(&result, out, sizeof out);                                              \
        return result;                                                                 \
    }
#ifndef _mm512_cvtps_epi32
IN_HALVES(_mm512_cvtps_epi32, __m512i, __m256i, __m256, __m512, _mm256_cvtps_epi32)
#endif
#ifndef _mm512_cvtepi32_ps
IN_HALVES(_mm512_cvtepi32_ps, __m512, __m256, __m256i, __m512i, _mm256_cvtepi32_ps)
#endif
#ifndef _mm512_cvtph_ps
IN_HALVES(_mm512_cvtph_ps, __m512, __m256, __m128i, __m256i, _mm256_cvtph_ps)
#endif
