"""What the processor and the operating system support, by the names of the builds in setup.py."""

cdef extern from *:
    """
    #if defined(__x86_64__)
    #define HAS(feature) __builtin_cpu_supports(feature)
    #else
    #define HAS(feature) 0
    #endif
    #define HAS_AVX2 (HAS("avx2") && HAS("fma") && HAS("bmi") && HAS("bmi2"))
    #define HAS_AVX512 \
        (HAS_AVX2 && HAS("avx512f") && HAS("avx512bw") && HAS("avx512dq") && HAS("avx512vl"))
    """
    bint HAS_AVX2, HAS_AVX512


def supported():
    """Return the instruction sets that run here, fastest first."""
    found = {"avx512": HAS_AVX512, "avx2": HAS_AVX2, "portable": True}
    return [name for name in found if found[name]]
