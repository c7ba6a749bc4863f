// From the disks to the result at one point: blend, confinement, band and uncertainty.
//
// With the functions f_e, their shares s_e and their spreads v_e,
//
//   f = sum_e s_e f_e,      d_e = f_e - f,
//   (pi uncertainty)^2 = sum_e v_e ((Im d_e)^2 + (Re d_e Im f / |f|)^2) + (floor Im f)^2.
//
// Re d_e fills in the zeros of Im d_e within a band, and counts for nothing in a gap. A pole of one
// minor function would still make a needle, so pi uncertainty is held to Im f + ceiling.
#pragma once

#include "functions.h"

namespace nev {

constexpr double OVER_PI = 0.3183098861837907;
constexpr double SLACK = 1.15;  // on the radius: the true value of a sum of poles is on the rim
constexpr double RIM_ROUNDING = 1e-12;
constexpr Index STRANDS = 64;  // partial sums of an integral; point i belongs to strand i % STRANDS
constexpr Index INTEGRALS = 3;

// What each spectrum has besides its functions. Filled by NumPy, like `Form`.
struct Frame {
    double constant;  // the static part: green = constant - f
    double margin;    // added to the radius, for the noise of the nearest node
    double floor, ceiling;
};

// The arguments of the CPU and CUDA entries. `evaluation/arguments.py` mirrors this layout.
struct Blends {
    Index n_spectra, n_points, n_forms, stride;  // `stride`: a row of the outputs
    const Complex<double>* z;                    // (n_points)
    const double* quadrature;                    // (n_points)
    const Frame* frames;                         // (n_spectra)
    const Form* forms;                           // (n_spectra, n_forms), those in use first
    const Term* terms;
    const Complex<double>*f0, *centre;  // each (n_spectra, n_points), like the radius
    const double* radius;
    Complex<double>* green;  // (n_spectra, stride), like the next four
    double *rho, *lower, *upper, *uncertainty;
    double* moved;      // (n_spectra, n_points) what the confinement added to rho
    double* integrals;  // (n_spectra, INTEGRALS, STRANDS) of rho, moved and the uncertainty
};

template <class Real>
struct Point {
    Complex<Real> green;
    Real rho, lower, upper, uncertainty, moved;
};

template <class Real>
struct Mixture {
    Complex<Real> f;
    Complex<Real> scatter;  // sum_e v_e (Re d_e)^2, and the same of Im d_e
};

// One pass, with the sums taken about the first function so that they do not cancel.
template <class Real>
NEV_INLINE Mixture<Real> mix(const Form* forms, Index n_forms, const Term* terms, Complex<Real> z) {
    const Real zero = Lanes<Real>::all(0.0);
    Complex<Real> origin = {zero, zero}, mean = origin, first = origin, second = origin;
    double spreads = 0;
    for (Index e = 0; e < n_forms && forms[e].n_terms > 0; ++e) {
        const Complex<Real> f = value(forms[e], terms, z);
        if (e == 0) origin = f;
        const Complex<Real> d = {f.re - origin.re, f.im - origin.im};
        const Real share = Lanes<Real>::all(forms[e].share);
        const Complex<Real> weighted = scaled(d, Lanes<Real>::all(forms[e].spread));
        mean = {fused(share, d.re, mean.re), fused(share, d.im, mean.im)};
        first = {first.re + weighted.re, first.im + weighted.im};
        second = {fused(weighted.re, d.re, second.re), fused(weighted.im, d.im, second.im)};
        spreads += forms[e].spread;
    }
    return {{origin.re + mean.re, origin.im + mean.im},
            {larger(fused(mean.re, spreads * mean.re - 2.0 * first.re, second.re), zero),
             larger(fused(mean.im, spreads * mean.im - 2.0 * first.im, second.im), zero)}};
}

// A spectrum without functions takes f0. Either is moved to the nearest point of its disk.
template <class Real>
NEV_INLINE Point<Real> blend(const Blends& job, Index k, Complex<Real> z, Complex<Real> f0,
                             Complex<Real> centre, Real radius) {
    const Real zero = Lanes<Real>::all(0.0);
    const Frame& frame = job.frames[k];
    const Form* forms = job.forms + k * job.n_forms;
    Mixture<Real> free = {f0, {zero, zero}};
    if (job.n_forms > 0 && forms[0].n_terms > 0) free = mix(forms, job.n_forms, job.terms, z);

    radius = SLACK * radius + RIM_ROUNDING * Lanes<Real>::root(abs2(centre)) + frame.margin;
    const Complex<Real> arm = {free.f.re - centre.re, free.f.im - centre.im};
    const Real distance = Lanes<Real>::root(abs2(arm)), shrink = radius / distance;
    const Complex<Real> f = {
        distance <= radius ? free.f.re : fused(arm.re, shrink, centre.re),
        larger(distance <= radius ? free.f.im : fused(arm.im, shrink, centre.im), zero)};

    const Real lower = smaller(larger(centre.im - radius, zero), f.im);
    const Real upper = larger(centre.im + radius, f.im);
    const Real in_band = free.scatter.re / (abs2(f) + 1e-300) + frame.floor * frame.floor;
    const Real error = Lanes<Real>::root(fused(in_band, f.im * f.im, free.scatter.im));
    return {{frame.constant - f.re, -f.im},
            OVER_PI * f.im,
            OVER_PI * lower,
            OVER_PI * upper,
            OVER_PI * smaller(smaller(error, f.im + frame.ceiling), upper - lower),
            OVER_PI * (f.im - free.f.im)};
}

// The points of spectrum k's integrand number `which`.
NEV_INLINE const double* integrand(const Blends& job, Index k, Index which) {
    if (which == 1) return job.moved + k * job.n_points;
    return (which == 0 ? job.rho : job.uncertainty) + k * job.stride;
}

// Adds these points to one strand. Each strand is summed in order, so all builds round alike.
NEV_INLINE void integrate(const Blends& job, Index k, Index strand) {
    for (Index which = 0; which < INTEGRALS; ++which) {
        const double* y = integrand(job, k, which);
        double& total = job.integrals[(k * INTEGRALS + which) * STRANDS + strand];
        double sum = total;
        for (Index i = strand; i < job.n_points; i += STRANDS) sum += job.quadrature[i] * y[i];
        total = sum;
    }
}

}  // namespace nev
