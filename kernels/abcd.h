// The abcd recurrence for one spectrum at one point z (or one SIMD vector of points).
//
// With f = -G and t the free contractive function, f = (A t + B) / (C t + D), where
//
//   [A B]            [0  -beta_l ]   [i gain  i gain]          [b_j            phi_j]
//   [C D] = prod_l   [1   z - a_l] * [-1      1     ] * prod_j [conj(phi_j) b_j    1]
//
// are the moment levels, the Cayley map and the Schur steps; b_j = (z - i w_j) / (z + i w_j).
// A node at w = 0 has b = 1, which makes its step a constant Moebius map.
#pragma once

#include "double_double.h"

namespace nev {

// The next three are filled by NumPy: keep them in step with the dtypes in `interpolant.py`.
struct Step {
    double re_hi, re_lo, im_hi, im_lo;  // phi
    double gap;                         // 1 - |phi|^2
    Index node;                         // row of the table of nodes
};

struct Level {
    double a_hi, a_lo, beta_hi, beta_lo;
};

struct Plan {
    double gain;
    Index n_levels, n_safe, n_steps;
    Step marginal;  // follows the first n_safe steps, for the safe disk alone
};

// f = f0 + s t / (1 + p t) after all steps, and the disk that holds f despite the noise.
template <class Real>
struct Disk {
    Complex<Real> f0, s, p, centre;
    Real radius;
};

template <class Real>
struct Abcd {
    ComplexDD<Real> a, b, c, d;
    Complex<Real> det;  // a d - b c would cancel, so the factors' determinants are multiplied
};

template <class Real>
NEV_INLINE DD<Real> spread(double hi, double lo) {
    return {Lanes<Real>::all(hi), Lanes<Real>::all(lo)};
}

// b = (x^2 + (y - w)(y + w) - 2 i w x) / (x^2 + (y + w)^2) at z = x + i y.
template <class Real>
NEV_INLINE ComplexDD<Real> blaschke(Complex<Real> z, double w_hi, double w_lo) {
    const Real zero = Lanes<Real>::all(0.0);
    const DD<Real> w = spread<Real>(w_hi, w_lo), x = {z.re, zero}, y = {z.im, zero};
    const DD<Real> above = y + w, below = y + -w;
    const DD<Real> inverse = reciprocal(norm(ComplexDD<Real>{x, above}));
    const DD<Real> re = add_product(above, below, two_prod(z.re, z.re));
    const DD<Real> im = product(x, spread<Real>(-2 * w_hi, -2 * w_lo));
    return normalise(ComplexDD<Real>{product(re, inverse), product(im, inverse)});
}

// Long products drift out of range. A power of two brings them back without rounding.
template <class Real>
NEV_INLINE void rescale(Abcd<Real>& m) {
    const Real factor = inverse_binade(binade(m.d.re.hi) + binade(m.d.im.hi));
    m = {scaled(m.a, factor), scaled(m.b, factor), scaled(m.c, factor), scaled(m.d, factor),
         scaled(scaled(m.det, factor), factor)};
}

// The moment levels times the Cayley map, built from the right.
template <class Real>
NEV_INLINE Abcd<Real> head(Complex<Real> z, const Plan& plan, const Level* levels) {
    const DD<Real> zero = spread<Real>(0.0, 0.0), one = spread<Real>(1.0, 0.0);
    const DD<Real> gain = spread<Real>(plan.gain, 0.0);
    Abcd<Real> m = {{zero, gain}, {zero, gain}, {-one, zero}, {one, zero},
                    {zero.hi, gain.hi + gain.hi}};
    for (Index l = plan.n_levels - 1; l >= 0; --l) {
        const ComplexDD<Real> beta = {spread<Real>(-levels[l].beta_hi, -levels[l].beta_lo), zero};
        const ComplexDD<Real> shifted = {
            DD<Real>{z.re, zero.hi} + spread<Real>(-levels[l].a_hi, -levels[l].a_lo),
            {z.im, zero.hi}};
        m = {normalise(product(m.c, beta)), normalise(product(m.d, beta)),
             normalise(add_product(m.c, shifted, m.a)), normalise(add_product(m.d, shifted, m.b)),
             scaled(m.det, -beta.re.hi)};
        rescale(m);
    }
    return m;
}

// One row (left, right) of the matrix times a Schur factor: 120 operations.
template <class Real>
NEV_INLINE void advance(ComplexDD<Real>& left, ComplexDD<Real>& right, ComplexDD<Real> phi,
                        ComplexDD<Real> b) {
    const ComplexDD<Real> mixed = add_product(right, conj(phi), left);
    right = normalise(add_product(left, phi, right));
    left = normalise(product(mixed, b));
}

// One Schur step: 240 operations for the matrix and 6 for its determinant.
template <class Real>
NEV_INLINE void advance(Abcd<Real>& m, const Step& step, ComplexDD<Real> b) {
    const ComplexDD<Real> phi = {spread<Real>(step.re_hi, step.re_lo),
                                 spread<Real>(step.im_hi, step.im_lo)};
    advance(m.a, m.b, phi, b);
    advance(m.c, m.d, phi, b);
    m.det = scaled(times(m.det, rounded(b)), Lanes<Real>::all(step.gap));
}

// Steps [first, last). `steps[j]` gives a Step, and `table[node]` that node's b at these points.
template <class Real, class Steps, class Table>
NEV_INLINE void advance(Abcd<Real>& m, Steps& steps, Index first, Index last, const Table& table) {
    for (Index j = first; j < last; ++j) {
        const Step& step = steps[j];
        advance(m, step, table[step.node]);
        if (j % 4 == 3) rescale(m);
    }
}

// Rounds to float64, once: f0 = B/D, p = C/D, s = det/D^2, and with m = 1 - |p|^2 formed
// before rounding, centre = f0 - s conj(p)/m and radius = |s|/m.
template <class Real>
NEV_INLINE Disk<Real> disk(Abcd<Real> m) {
    rescale(m);
    const DD<Real> size = norm(m.d);
    const Real inverse = Lanes<Real>::all(1.0) / size.hi;
    const Complex<Real> over_d = scaled(conj(rounded(m.d)), inverse);
    const Complex<Real> f0 = scaled(rounded(normalise(product(m.b, conj(m.d)))), inverse);
    const Complex<Real> p = times(rounded(m.c), over_d);
    const Complex<Real> s = times(times(m.det, over_d), over_d);
    // A unique solution has s = m = 0; the tiny term makes its disk a point instead of 0/0.
    const Real margin = (size + -norm(m.c)).hi * inverse + Lanes<Real>::all(1e-300);
    const Complex<Real> arm = scaled(s, Lanes<Real>::all(1.0) / margin);
    const Complex<Real> shift = times(arm, conj(p));
    return {f0, s, p, {f0.re - shift.re, f0.im - shift.im},
            Lanes<Real>::root(fused(arm.re, arm.re, arm.im * arm.im))};
}

NEV_INLINE bool same(const Step& a, const Step& b) {
    return a.re_hi == b.re_hi && a.re_lo == b.re_lo && a.im_hi == b.im_hi && a.im_lo == b.im_lo &&
           a.gap == b.gap && a.node == b.node;
}

template <class Real, class Steps, class Table>
NEV_INLINE Disk<Real> evaluate(Complex<Real> z, const Plan& plan, const Level* levels,
                               Steps& steps, const Table& table) {
    Abcd<Real> m = head(z, plan, levels);
    advance(m, steps, 0, plan.n_safe, table);
    Abcd<Real> bounded = m;
    advance(bounded, plan.marginal, table[plan.marginal.node]);
    const Disk<Real> safe = disk(bounded);
    // Usually the marginal step is also the chain's last step, and there is only one disk.
    if (plan.n_steps == plan.n_safe + 1 && same(plan.marginal, steps[plan.n_safe])) return safe;
    advance(m, steps, plan.n_safe, plan.n_steps, table);
    const Disk<Real> full = disk(m);
    return {full.f0, full.s, full.p, safe.centre, safe.radius};
}

}  // namespace nev
