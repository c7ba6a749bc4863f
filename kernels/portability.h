// The little that differs between a CPU compiler and NVRTC.
//
// Kernels are templates over a type `Real`: `double`, or on a CPU a SIMD vector of doubles.
// Compile without contraction (-ffp-contract=off, --fmad=false): a product fused into a sum
// breaks the error-free transforms. Every fused operation that is wanted calls `fused`.
#pragma once

#ifdef __CUDACC__
#define NEV_INLINE __device__ __forceinline__
#define NEV_UNROLL
#else
#define NEV_INLINE inline __attribute__((always_inline))
#define NEV_UNROLL _Pragma("GCC unroll 4")  // so that independent work is interleaved
#endif

// The name of a kernel's entry in this build, as `library.entry` looks it up.
#define NEV_JOINED(kernel, build) nev_##kernel##_##build
#define NEV_IN_BUILD(kernel, build) NEV_JOINED(kernel, build)
#define NEV_ENTRY_OF(kernel) extern "C" void NEV_IN_BUILD(kernel, NEV_BUILD)

namespace nev {

using Index = long long;

// What the kernels need of `Real` beyond + - * /.
template <class Real>
struct Lanes;

template <>
struct Lanes<double> {
    static NEV_INLINE double all(double x) { return x; }
#ifdef __CUDACC__
    static NEV_INLINE double fused(double a, double b, double c) { return __fma_rn(a, b, c); }
    static NEV_INLINE double root(double x) { return __dsqrt_rn(x); }
    static NEV_INLINE Index bits(double x) { return __double_as_longlong(x); }
    static NEV_INLINE double from_bits(Index x) { return __longlong_as_double(x); }
#else
    static NEV_INLINE double fused(double a, double b, double c) { return __builtin_fma(a, b, c); }
    static NEV_INLINE double root(double x) { return __builtin_sqrt(x); }
    template <class To, class From>
    static NEV_INLINE To same_bits(From x) {
        To copy;
        __builtin_memcpy(&copy, &x, sizeof copy);
        return copy;
    }
    static NEV_INLINE Index bits(double x) { return same_bits<Index>(x); }
    static NEV_INLINE double from_bits(Index x) { return same_bits<double>(x); }
#endif
};

// a b + c, rounded once.
template <class Real>
NEV_INLINE Real fused(Real a, Real b, Real c) {
    return Lanes<Real>::fused(a, b, c);
}

// The largest power of two that does not exceed |x|, for a normal x.
template <class Real>
NEV_INLINE Real binade(Real x) {
    return Lanes<Real>::from_bits(Lanes<Real>::bits(x) & 0x7ff0000000000000LL);
}

// 1 / binade(x), without a division.
template <class Real>
NEV_INLINE Real inverse_binade(Real x) {
    return Lanes<Real>::from_bits(0x7fe0000000000000LL - Lanes<Real>::bits(binade(x)));
}

}  // namespace nev
