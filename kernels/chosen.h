// The value of f for one choice of the free function t, which is all that a result needs.
//
// The factors of `abcd.h` are applied to the column (t, 1), from the last to the first, in
// double-double. That is half the work of their product.
#pragma once

#include "abcd.h"
#include "functions.h"

namespace nev {

constexpr double OVER_ROOT_PI = 0.5641895835477563;

// Hardy's series, t = sum_k c_2k Re f^k + c_(2k+1) Im f^k with f^k = ((z - i) / (z + i))^k /
// (sqrt(pi) (z + i)), held to the unit disk. It has `count` coefficients.
template <class Real>
NEV_INLINE Complex<Real> free_function(const Complex<double>* c, Index count, Complex<Real> z) {
    const Real zero = Lanes<Real>::all(0.0), one = Lanes<Real>::all(1.0);
    while (count > 0 && abs2(c[count - 1]) + abs2(c[count - 2]) == 0) count -= 2;
    if (count == 0) return {zero, zero};
    const Complex<Real> inverse = over(one, Complex<Real>{z.re, z.im + one});
    const Complex<Real> ratio = times(Complex<Real>{z.re, z.im - one}, inverse);
    Complex<Real> power = scaled(inverse, Lanes<Real>::all(OVER_ROOT_PI)), t = {zero, zero};
    for (Index j = 0; j < count; j += 2, power = times(power, ratio)) {
        const Complex<Real> a = all<Real>(c[j]), b = all<Real>(c[j + 1]);
        t = {fused(a.re, power.re, fused(b.re, power.im, t.re)),
             fused(a.im, power.re, fused(b.im, power.im, t.im))};
    }
    return scaled(t, one / Lanes<Real>::root(larger(abs2(t), one)));
}

// The ratio u / v.
template <class Real>
struct Column {
    ComplexDD<Real> u, v;
};

template <class Real>
NEV_INLINE void rescale(Column<Real>& x) {
    const Real factor = inverse_binade(binade(x.v.re.hi) + binade(x.v.im.hi));
    x = {scaled(x.u, factor), scaled(x.v, factor)};
}

// Replaces t by f at N points, or vectors of them, whose steps need not wait for each other.
// `table[i]` gives the i-th point's b for each node.
template <int N, class Real, class Table>
NEV_INLINE void apply(Complex<Real>* t, const Complex<Real>* z, const Plan& plan,
                      const Level* levels, const Step* steps, const Table* table) {
    const Real zero = Lanes<Real>::all(0.0), one = Lanes<Real>::all(1.0);
    Column<Real> x[N];
    for (int i = 0; i < N; ++i)
        x[i] = {{{t[i].re, zero}, {t[i].im, zero}}, {{one, zero}, {zero, zero}}};
    for (Index j = plan.n_steps - 1; j >= 0; --j) {
        const Step step = steps[j];
        const ComplexDD<Real> phi = {spread<Real>(step.re_hi, step.re_lo),
                                     spread<Real>(step.im_hi, step.im_lo)};
        NEV_UNROLL
        for (int i = 0; i < N; ++i) {
            const ComplexDD<Real> u = product(x[i].u, table[i][step.node]), v = x[i].v;
            x[i] = {normalise(add_product(v, phi, u)), normalise(add_product(u, conj(phi), v))};
        }
        for (int i = 0; j % 4 == 0 && i < N; ++i) rescale(x[i]);
    }
    for (int i = 0; i < N; ++i) {
        const Abcd<Real> m = head(z[i], plan, levels);
        const Column<Real> f = {normalise(add_product(m.a, x[i].u, product(m.b, x[i].v))),
                                normalise(add_product(m.c, x[i].u, product(m.d, x[i].v)))};
        t[i] = scaled(rounded(normalise(product(f.u, conj(f.v)))), one / norm(f.v).hi);
    }
}

}  // namespace nev
