/* On x86-64, CMake compiles the kernels once more for each wider instruction set. */
#include "renderer.h"

extern const kernel hrtf_kernel_baseline, hrtf_kernel_avx2, hrtf_kernel_avx512;
extern const render_kernel hrtf_render_baseline, hrtf_render_avx2, hrtf_render_avx512;

#ifdef HRTF_DISPATCH
typedef struct {
    int has_avx2, has_avx512, is_amd;
} processor;

#ifdef _MSC_VER
#include <immintrin.h>
#include <intrin.h>

static int has_all(unsigned bits, unsigned wanted) { return (bits & wanted) == wanted; }

static processor this_processor(void) {
    const unsigned fma_osxsave_f16c = 1u << 12 | 1u << 27 | 1u << 29;
    /* /arch lets the compiler use BMI1 and BMI2 too, and AVX-512's DQ, CD, BW and VL. */
    const unsigned avx2 = 1u << 3 | 1u << 5 | 1u << 8;
    const unsigned avx512 = 1u << 16 | 1u << 17 | 1u << 28 | 1u << 30 | 1u << 31;
    const unsigned saves_256_bits = 0x06, saves_512_bits = 0xe6;
    int vendor[4], basic[4], extended[4];
    __cpuid(vendor, 0);
    __cpuid(basic, 1);
    if (vendor[0] < 7 || !has_all((unsigned)basic[2], fma_osxsave_f16c))
        return (processor){0, 0, 0};
    __cpuidex(extended, 7, 0);
    const unsigned features = (unsigned)extended[1], system = (unsigned)_xgetbv(0);
    return (processor){has_all(features, avx2) && has_all(system, saves_256_bits),
                       has_all(features, avx2 | avx512) && has_all(system, saves_512_bits),
                       memcmp(&vendor[1], "Auth", 4) == 0};
}
#else
static processor this_processor(void) {
    __builtin_cpu_init();
    /* Every processor with AVX2 and FMA has F16C, for which older compilers cannot ask. */
    return (processor){__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"),
                       __builtin_cpu_supports("avx512f"), __builtin_cpu_is("amd")};
}
#endif
#endif

const kernel *hrtf_best_kernel(int widens_halves) {
    (void)widens_halves;
#ifdef HRTF_DISPATCH
    const processor here = this_processor();
    /* Zen 4 widens half-precision values twice as fast in AVX2's registers as in AVX-512's. */
    if (here.has_avx512 && !(widens_halves && here.is_amd)) return &hrtf_kernel_avx512;
    if (here.has_avx2) return &hrtf_kernel_avx2;
#endif
    return &hrtf_kernel_baseline;
}

const render_kernel *hrtf_best_render_kernel(void) {
#ifdef HRTF_DISPATCH
    const processor here = this_processor();
    if (here.has_avx512) return &hrtf_render_avx512;
    if (here.has_avx2) return &hrtf_render_avx2;
#endif
    return &hrtf_render_baseline;
}
