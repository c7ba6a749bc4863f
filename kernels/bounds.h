// The safe disk alone, which a result is held to.
//
// It is the image of |t| <= 1 under the maps of `abcd.h`, taken from the last to the first. Each
// takes a disk (c, r) to a disk:
//
//   t -> b t:                              c' = b c,                                 r' = |b| r,
//   t -> (t + phi) / (1 + conj(phi) t):    c' = phi + k (c conj(w) - phi r^2),       r' = k r,
//
// with w = 1 + conj(phi) c and k = (1 - |phi|^2) / (|w|^2 - |phi|^2 r^2). In float64 that is a fifth
// of the work of the abcd recurrence. Its rounding is estimated along the way, and a point at which
// that could show is left to double-double.
#pragma once

#include "abcd.h"
#include "functions.h"

namespace nev {

constexpr Index BOUNDS_ONLY = -1;  // in place of a plan's n_steps: no f0 is needed

constexpr double STEP_ROUNDING = 0x1p-104;  // squared, of one map
// Squared shares of the radius and of the centre that an error may have. Both are within what `blend`
// adds to the radius: the first by far, since the estimate can be a hundred times too small for a
// disk that fills its half-plane.
constexpr double OF_RADIUS = 1e-12, OF_CENTRE = 1e-25;

template <class Real>
struct RoundedDisk {
    Complex<Real> c;
    Real r2, error2;  // the squares of the radius and of the estimated error
};

// After a map that scales the radius by k. Errors grow by about as many times more as the
// denominator of k has `cancelled`.
template <class Real>
NEV_INLINE void magnify(RoundedDisk<Real>& disk, Real k, Real cancelled) {
    const Real steepest = k * cancelled;
    disk.r2 = k * k * disk.r2, disk.error2 = steepest * steepest * disk.error2;
}

template <class Real>
NEV_INLINE void map(RoundedDisk<Real>& disk, const Step& step, Complex<Real> b) {
    const Real zero = Lanes<Real>::all(0.0), one = Lanes<Real>::all(1.0), b2 = abs2(b);
    const Complex<Real> phi = all<Real>({step.re_hi, step.im_hi}), c = times(b, disk.c);
    disk.r2 = b2 * disk.r2;
    disk.error2 = fused(b2, disk.error2, Lanes<Real>::all(STEP_ROUNDING));
    const Complex<Real> w = times_plus(conj(phi), c, {one, zero});
    const Real w2 = abs2(w), inverse = one / fused(Lanes<Real>::all(step.gap - 1), disk.r2, w2);
    const Real k = step.gap * inverse;
    const Complex<Real> arm = times_plus(c, conj(w), scaled(phi, -disk.r2));
    disk.c = {fused(k, arm.re, phi.re), fused(k, arm.im, phi.im)};
    magnify(disk, k, w2 * inverse);
}

// t -> -factor / (shift + t)
template <class Real>
NEV_INLINE void invert(RoundedDisk<Real>& disk, double factor, Complex<Real> shift) {
    const Complex<Real> w = {shift.re + disk.c.re, shift.im + disk.c.im};
    const Real w2 = abs2(w), inverse = Lanes<Real>::all(1.0) / (w2 - disk.r2);
    disk.error2 = disk.error2 + STEP_ROUNDING * (abs2(shift) + abs2(disk.c));
    disk.c = scaled(conj(w), -factor * inverse);
    magnify(disk, factor * inverse, w2 * inverse);
}

// The disks at N points, or vectors of them, whose steps need not wait for each other. `table[i]`
// gives the i-th point's b for each node.
template <class Real, int N, class Table>
NEV_INLINE void bound(RoundedDisk<Real> (&disks)[N], const Complex<Real>* z, const Plan& plan,
                      const Level* levels, const Step* steps, const Table* table) {
    const Real zero = Lanes<Real>::all(0.0), one = Lanes<Real>::all(1.0);
    for (int i = 0; i < N; ++i) disks[i] = {{zero, zero}, one, zero};
    for (Index j = plan.n_safe; j >= 0; --j) {
        const Step step = j == plan.n_safe ? plan.marginal : steps[j];
        NEV_UNROLL
        for (int i = 0; i < N; ++i) map(disks[i], step, rounded(table[i][step.node]));
    }
    for (int i = 0; i < N; ++i) {
        RoundedDisk<Real>& disk = disks[i];
        invert(disk, 2 * plan.gain, {-one, zero});  // f = i (2 gain / (1 - t) - gain)
        disk.c = {-disk.c.im, disk.c.re - plan.gain};
        for (Index l = plan.n_levels - 1; l >= 0; --l) {
            disk.error2 = disk.error2 + STEP_ROUNDING * levels[l].a_hi * levels[l].a_hi;
            invert(disk, levels[l].beta_hi, {z[i].re - levels[l].a_hi, z[i].im});
        }
    }
}

// Positive if the disk is good enough; not so if anything has gone out of range.
template <class Real>
NEV_INLINE Real leeway(const RoundedDisk<Real>& disk) {
    return (OF_RADIUS * disk.r2 + OF_CENTRE * abs2(disk.c)) - disk.error2;
}

// As a `Disk` whose f0 is its centre.
template <class Real>
NEV_INLINE Disk<Real> bounds(Complex<Real> centre, Real radius) {
    const Real zero = Lanes<Real>::all(0.0);
    return {centre, {zero, zero}, {zero, zero}, centre, radius};
}

// The same by the abcd recurrence, for the points without `leeway`.
template <class Real, class Table>
NEV_INLINE Disk<Real> exact_bounds(Complex<Real> z, const Plan& plan, const Level* levels,
                                   const Step* steps, const Table& table) {
    Abcd<Real> m = head(z, plan, levels);
    advance(m, steps, 0, plan.n_safe, table);
    advance(m, plan.marginal, table[plan.marginal.node]);
    const Disk<Real> exact = disk(m);
    return bounds(exact.centre, exact.radius);
}

}  // namespace nev
