// `Real` for the CPU builds: a vector of NEV_LANES doubles, one for each point in work.
#pragma once

#include "double_double.h"

#if NEV_LANES > 2
#include <immintrin.h>
#endif

namespace nev {

#if NEV_LANES == 1
using Real = double;
#else
using Real = double __attribute__((vector_size(8 * NEV_LANES)));

template <>
struct Lanes<Real> {
    using Bits = Index __attribute__((vector_size(8 * NEV_LANES)));
    static NEV_INLINE Real all(double x) { return x - Real{}; }
    static NEV_INLINE Bits bits(Real x) { return (Bits)x; }
    static NEV_INLINE Real from_bits(Bits x) { return (Real)x; }
#if NEV_LANES == 8
    static NEV_INLINE Real fused(Real a, Real b, Real c) { return _mm512_fmadd_pd(a, b, c); }
    static NEV_INLINE Real root(Real x) { return _mm512_maskz_sqrt_pd(0xff, x); }
#elif NEV_LANES == 4
    static NEV_INLINE Real fused(Real a, Real b, Real c) { return _mm256_fmadd_pd(a, b, c); }
    static NEV_INLINE Real root(Real x) { return _mm256_sqrt_pd(x); }
#else
    static NEV_INLINE Real fused(Real a, Real b, Real c) {
        return Real{__builtin_fma(a[0], b[0], c[0]), __builtin_fma(a[1], b[1], c[1])};
    }
    static NEV_INLINE Real root(Real x) { return Real{__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
#endif
};
#endif

namespace {

NEV_INLINE double& lane(Real& x, Index i) { return reinterpret_cast<double*>(&x)[i]; }

// Writes the first `count` lanes. Whole vectors are copied with a length known when compiling.
template <class Item, class Vector>
NEV_INLINE void store(Item* to, const Vector& from, Index count) {
    if (count >= NEV_LANES)
        __builtin_memcpy(to, &from, sizeof from);
    else
        __builtin_memcpy(to, &from, count * sizeof(Item));
}

// (re, im) lane by lane, as NumPy keeps them. The compiler turns this into two shuffles.
NEV_INLINE Complex<Real> interleaved(Complex<Real> x) {
#if NEV_LANES == 1
    return x;
#else
    Real low{}, high{};
#pragma GCC unroll 4
    for (int i = 0; i < NEV_LANES / 2; ++i) {
        low[2 * i] = x.re[i], high[2 * i] = x.re[NEV_LANES / 2 + i];
        low[2 * i + 1] = x.im[i], high[2 * i + 1] = x.im[NEV_LANES / 2 + i];
    }
    return {low, high};
#endif
}

// The first `count` items. Further lanes repeat the last of them.
NEV_INLINE Real load(const double* from, Index count, Index stride = 1) {
    Real x{};
#pragma GCC unroll 8
    for (Index i = 0; i < NEV_LANES; ++i) lane(x, i) = from[stride * (i < count ? i : count - 1)];
    return x;
}

NEV_INLINE Complex<Real> load(const Complex<double>* from, Index count) {
    return {load(&from->re, count, 2), load(&from->im, count, 2)};
}

}  // namespace
}  // namespace nev
