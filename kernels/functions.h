// A fitted function at one point z (or one SIMD vector of points). `smoothing/functions.py` has
// the equations, and fills these structs: keep them in step with its dtypes.
#pragma once

#include "double_double.h"

namespace nev {

struct Term {
    Complex<double> x, a, b;
};

struct Form {
    Index first, n_terms, n_levels;  // places in the table of terms; the levels follow the terms
    double centre, half_width;       // of the cut; a function without one is barycentric
    double share, spread;            // its weights in the blend and in the squared uncertainty
};

template <class Real>
NEV_INLINE Complex<Real> all(Complex<double> c) {
    return {Lanes<Real>::all(c.re), Lanes<Real>::all(c.im)};
}

template <class Real>
NEV_INLINE Real larger(Real a, Real b) {
    return a < b ? b : a;  // NaN if a is
}

template <class Real>
NEV_INLINE Real smaller(Real a, Real b) {
    return b < a ? b : a;  // NaN if a is
}

template <class Real>
NEV_INLINE Real abs2(Complex<Real> a) {
    return fused(a.re, a.re, a.im * a.im);
}

// a b + c
template <class Real>
NEV_INLINE Complex<Real> times_plus(Complex<Real> a, Complex<Real> b, Complex<Real> c) {
    return {fused(a.re, b.re, fused(-a.im, b.im, c.re)), fused(a.re, b.im, fused(a.im, b.re, c.im))};
}

template <class Real>
NEV_INLINE Complex<Real> over(Real a, Complex<Real> b) {
    return scaled(conj(b), a / abs2(b));
}

template <class Real>
NEV_INLINE Complex<Real> over(Complex<Real> a, Complex<Real> b) {
    return times(a, over(Lanes<Real>::all(1.0), b));
}

// u = 1 / (y + i sqrt(1 - y^2)) maps the plane, cut along -1 < y < 1, onto the unit disk.
template <class Real>
NEV_INLINE Complex<Real> conformal_variable(Complex<Real> y) {
    const Real zero = Lanes<Real>::all(0.0), half = Lanes<Real>::all(0.5), one = half + half;
    const Complex<Real> w = {fused(one - y.re, one + y.re, y.im * y.im), -(y.re + y.re) * y.im};
    const Real large = Lanes<Real>::root(half * (Lanes<Real>::root(abs2(w)) + larger(w.re, -w.re)));
    const Real small = half * w.im / large;
    const Real re = w.re < zero ? larger(small, -small) : large;
    const Real im = w.re < zero ? (w.im < zero ? -large : large) : small;
    return over(one, Complex<Real>{y.re - im, y.im + re});
}

template <class Real>
NEV_INLINE Complex<Real> polynomial_ratio(const Form& form, const Term* terms, Complex<Real> z) {
    const Real zero = Lanes<Real>::all(0.0);
    const Complex<Real> u = conformal_variable(
        scaled(Complex<Real>{z.re - form.centre, z.im}, Lanes<Real>::all(1 / form.half_width)));
    Complex<Real> top = {zero, zero}, below = top;
    for (Index j = form.n_terms - 1; j >= 0; --j) {
        top = times_plus(top, u, all<Real>(terms[j].a));
        below = times_plus(below, u, all<Real>(terms[j].b));
    }
    return over(top, below);
}

// 1 / (z - x). The tiny shift gives the limit a_j / b_j where z is a support point, in place of 0/0.
template <class Real>
NEV_INLINE Complex<Real> cauchy(Complex<Real> z, Complex<double> x) {
    return over(Lanes<Real>::all(1.0), Complex<Real>{(z.re - x.re) + 1e-60, z.im - x.im});
}

// Each division is started a term ahead, so that nothing waits for it.
template <class Real>
NEV_INLINE Complex<Real> barycentric(const Form& form, const Term* terms, Complex<Real> z) {
    const Index last = form.n_terms - 1;
    Complex<Real> top = all<Real>(terms[0].a), below = all<Real>(terms[0].b);
    Complex<Real> next = cauchy(z, terms[last > 0].x);
    for (Index j = 1; j <= last; ++j) {
        const Complex<Real> inverse = next;
        if (j < last) next = cauchy(z, terms[j + 1].x);
        top = times_plus(all<Real>(terms[j].a), inverse, top);
        if (Lanes<double>::bits(terms[j].b.re) | Lanes<double>::bits(terms[j].b.im))  // not a pole
            below = times_plus(all<Real>(terms[j].b), inverse, below);
    }
    return over(top, below);
}

template <class Real>
NEV_INLINE Complex<Real> value(const Form& form, const Term* table, Complex<Real> z) {
    const Term* terms = table + form.first;
    Complex<Real> f =
        form.half_width > 0 ? polynomial_ratio(form, terms, z) : barycentric(form, terms, z);
    for (Index l = form.n_terms + form.n_levels - 1; l >= form.n_terms; --l)
        f = over(Lanes<Real>::all(-terms[l].a.re),
                 Complex<Real>{(z.re - terms[l].x.re) + f.re, z.im + f.im});
    return f;
}

}  // namespace nev
