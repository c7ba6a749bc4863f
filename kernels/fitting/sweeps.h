// Sanathanan-Koerner sweeps for one barycentric fit; `fitting/least_squares.py` has the equations.
// LAPACK spends most of its time on overhead at these sizes.
//
// Each sweep minimises the linearised error over the previous denominator, with the ratio of the
// new denominator to the old held at one on average. The unknowns are b, and u = b f - a, which
// is small.
#pragma once

#include "../columns.h"

namespace nev {
namespace {

// Scales x to unit length and returns its old length, which is never zero.
NEV_INLINE double normalise(double* x, Index length) {
    const double size = sqrt(dot(x, x, length)) + 1e-140, inverse = 1 / size;
    for (Index k = 0; k < length; k += 8) at(x, k) = inverse * at(x, k);
    return size;
}

// A complex column: `length` real parts, then as many imaginary parts.
using Pair = double*;

// A fit with n terms to one spectrum's samples.
// The matrix q has the n real columns of u, then (re, im) for each column of b.
struct Barycentric {
    Index n = 0, points = 0, length = 0;
    double *w, *weight, *scale;  // (length,)
    Pair f, below, misfit;       // the samples, the denominator, and f less the fit
    Index* support;              // (n,) infinity, the first sample, comes first
    double *cauchy, *loewner;    // (n, length) and (n, 2, length)
    double* q;                   // (3 n, length)
    double* r;       // (2 n, 3 n): the real and imaginary parts of a row, laid out like q
    double *x, *y;   // (3 n,)

    Barycentric(Scratch& scratch, Index terms, Index samples) {
        const Index most = padded(samples);
        w = scratch.take(most), weight = scratch.take(most), scale = scratch.take(most);
        f = scratch.take(2 * most), below = scratch.take(2 * most), misfit = scratch.take(2 * most);
        support = reinterpret_cast<Index*>(scratch.take(terms));
        cauchy = scratch.take(terms * most), loewner = scratch.take(2 * terms * most);
        q = scratch.take(3 * terms * most), r = scratch.take(6 * terms * terms);
        x = scratch.take(3 * terms), y = scratch.take(3 * terms);
    }

    double* column(double* matrix, Index j) const { return matrix + j * length; }
    double* row(Index i) const { return r + i * 3 * n; }

    void clear(Pair z) const {
        for (Index k = 0; k < 2 * length; k += 8) at(z, k) = Vector{};
    }

    // Adds the term 1 / (w - w[place]). At a support point only its own term counts.
    void add_term(Index place) {
        double *basis = column(cauchy, n), *b = column(loewner, 2 * n);
        for (Index k = 0; k < length; ++k) basis[k] = k >= points ? 0 : n ? 1 / (w[k] - w[place]) : 1;
        for (Index j = 0; j < n; ++j) {
            basis[support[j]] = column(cauchy, j)[place] = 0;
            column(loewner, 2 * j)[place] = column(loewner, 2 * j + 1)[place] = 0;
        }
        basis[place] = 1, support[n++] = place;
        for (Index k = 0; k < length; k += 8) {
            at(b, k) = at(basis, k) * (at(f, k) - all(f[place]));
            at(b, length + k) = at(basis, k) * (at(f, length + k) - all(f[length + place]));
        }
    }

    // From the coefficients b, (re, im) for each term.
    void set_denominator(const double* b) const {
        clear(below);
        for (Index j = 0; j < n; ++j) {
            add(below, b[2 * j], column(cauchy, j), length);
            add(below + length, b[2 * j + 1], column(cauchy, j), length);
        }
    }

    // Modified Gram-Schmidt on q, whose R is as accurate as Householder's.
    void factorise() const {
        for (Index i = 0; i < n; ++i) {
            row(i)[i] = normalise(column(q, i), length);
            take_out(row(i) + i + 1, column(q, i + 1), 3 * n - i - 1, column(q, i), 1, length);
        }
        for (Index i = 0; i < n; ++i) {
            double *a = column(q, n + 2 * i), *b = a + length, *out = row(n + i);
            out[n + 2 * i] = normalise(a, 2 * length);
            for (Index j = n + 2 * i + 2; j < 3 * n; j += 2) {
                double *c = column(q, j), *d = c + length;
                Vector real{}, imaginary{};
                for (Index k = 0; k < length; k += 8) {
                    real += at(a, k) * at(c, k) + at(b, k) * at(d, k);
                    imaginary += at(a, k) * at(d, k) - at(b, k) * at(c, k);
                }
                out[j] = total(real), out[j + 1] = total(imaginary);
            }
            for (Index j = n + 2 * i + 2; j < 3 * n; j += 2) {
                const double s = out[j], t = out[j + 1];
                double *c = column(q, j), *d = c + length;
                for (Index k = 0; k < length; k += 8) {
                    at(c, k) -= s * at(a, k) - t * at(b, k);
                    at(d, k) -= s * at(b, k) + t * at(a, k);
                }
            }
        }
    }

    // Scales the complex part of v so that its largest entry is one.
    void balance(double* v) const {
        double largest = 0;
        for (Index j = n; j < 3 * n; ++j) largest = fabs(v[j]) > largest ? fabs(v[j]) : largest;
        for (Index j = n; j < 3 * n; ++j) v[j] /= largest;
    }

    // From y, the constraint's gradient in b, to x: R^H R x = y, up to a factor.
    // The imaginary parts of u are left in the first n entries of y.
    void solve() const {
        for (Index i = 0; i < n; ++i) {
            const double* out = row(n + i);
            const double s = y[n + 2 * i] /= out[n + 2 * i], t = y[n + 2 * i + 1] /= out[n + 2 * i];
            for (Index j = n + 2 * i + 2; j < 3 * n; j += 2) {
                y[j] -= out[j] * s + out[j + 1] * t;
                y[j + 1] -= out[j] * t - out[j + 1] * s;
            }
        }
        balance(y);
        for (Index i = 2 * n - 1; i >= 0; --i) {
            if (i == n - 1) balance(x);
            const double* out = row(i);
            const Index own = i < n ? i : 2 * i - n;
            double s = i < n ? 0 : y[own], t = i < n ? 0 : y[own + 1];
            for (Index j = i < n ? n : own + 2; j < 3 * n; j += 2) {
                s -= out[j] * x[j] - out[j + 1] * x[j + 1];
                t -= out[j] * x[j + 1] + out[j + 1] * x[j];
            }
            for (Index j = i + 1; j < n; ++j) s -= out[j] * x[j], t -= out[j] * y[j];
            x[own] = s / out[own];
            (i < n ? y[own] : x[own + 1]) = t / out[own];
        }
    }

    // A row whose terms cancel is uncertain by their rounding. Weighted as if it were not, it
    // would spread that error over all rows, and cost exact data a digit on the real axis.
    void rounding() const {
        for (Index k = 0; k < length; k += 8) at(scale, k) = Vector{};
        for (Index j = 0; j < n; ++j) {
            const double s = below[support[j]], t = below[length + support[j]];
            const double size = 1e-30 * (s * s + t * t);
            double *c = column(loewner, 2 * j), *d = c + length;
            for (Index k = 0; k < length; k += 8)
                at(scale, k) += size * (at(c, k) * at(c, k) + at(d, k) * at(d, k));
        }
    }

    void sweep() const {
        rounding();
        double *re = below, *im = below + length;  // overwritten with the constraint's row
        for (Index k = 0; k < points; ++k) {
            const double size = re[k] * re[k] + im[k] * im[k], inverse = 1 / size;
            const bool used = weight[k] > 0;
            scale[k] = used ? weight[k] / sqrt(size + weight[k] * weight[k] * scale[k]) : 0;
            re[k] = used ? re[k] * inverse : 0, im[k] = used ? im[k] * inverse : 0;
        }
        for (Index j = 0; j < n; ++j) {
            y[n + 2 * j] = dot(column(cauchy, j), re, length);
            y[n + 2 * j + 1] = dot(column(cauchy, j), im, length);
        }
        for (Index j = 0; j < 3 * n; ++j) {
            double* from = j < n ? column(cauchy, j) : column(loewner, j - n);
            for (Index k = 0; k < length; k += 8) at(column(q, j), k) = at(from, k) * at(scale, k);
        }
        factorise();
        solve();
        set_denominator(x + n);
    }

    // After a sweep: sets `misfit`, in standard errors, and returns chi-squared.
    double chi_squared() const {
        double *re = misfit, *im = misfit + length;
        clear(misfit);
        for (Index j = 0; j < n; ++j) {
            const double s = x[n + 2 * j], t = x[n + 2 * j + 1];
            double *basis = column(cauchy, j), *a = column(loewner, 2 * j), *b = a + length;
            for (Index k = 0; k < length; k += 8) {
                at(re, k) += s * at(a, k) - t * at(b, k) + x[j] * at(basis, k);
                at(im, k) += s * at(b, k) + t * at(a, k) + y[j] * at(basis, k);
            }
        }
        for (Index k = 0; k < points; ++k) {
            const double s = below[k], t = below[length + k], u = re[k], v = im[k];
            const double factor = weight[k] > 0 ? weight[k] / (s * s + t * t) : 0;
            re[k] = (u * s + v * t) * factor, im[k] = (v * s - u * t) * factor;
        }
        return dot(misfit, misfit, 2 * length);
    }

    // After a sweep: the coefficients, each (n,) pairs (re, im).
    void coefficients(double (*a)[2], double (*b)[2]) const {
        for (Index j = 0; j < n; ++j) {
            const double s = b[j][0] = x[n + 2 * j], t = b[j][1] = x[n + 2 * j + 1];
            const double re = f[support[j]], im = f[length + support[j]];
            a[j][0] = s * re - t * im - x[j], a[j][1] = s * im + t * re - y[j];
        }
    }
};

}  // namespace
}  // namespace nev
