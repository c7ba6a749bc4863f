// Sanathanan-Koerner sweeps for barycentric fits: the inner loop of `fitting/least_squares.py`,
// which has the equations. LAPACK spends most of its time on overhead at these sizes.
//
// Plain float64, for the CPU only. It is compiled once for each instruction set, always with
// vectors of eight doubles and without fused operations, so that all builds give the same bits.
#include <math.h>

#include "portability.h"

namespace nev {

// Filled by ctypes: keep it in step with `fitting/sweeps.py`. Pairs are (re, im).
struct Fits {
    Index n_spectra, n_points, n_terms, n_sweeps;
    const double* cauchy;       // (points, points)
    const Index* support;       // (spectra, terms)
    const double (*f)[2];       // (spectra, points)
    const double* weight;       // (spectra, points)
    double (*below)[2];         // (spectra, points) the denominator, in and out
    double (*misfit)[2];        // (spectra, points)
    double (*solution)[2];      // (spectra, 2 terms) u, then b
    double* scratch;
};

namespace {

// Eight doubles, in as many registers as they take. GCC would pass one wider vector through memory.
constexpr int WIDTH = NEV_LANES < 2 ? 2 : NEV_LANES, PARTS = 8 / WIDTH;
using Part = double __attribute__((vector_size(8 * WIDTH), aligned(8)));
struct Vector {
    Part part[PARTS];
};

#define NEV_EACH_PART _Pragma("GCC unroll 4") for (int i = 0; i < PARTS; ++i)
#define NEV_OPERATOR(op)                                                  \
    NEV_INLINE Vector operator op(const Vector& x, const Vector& y) {     \
        Vector z;                                                         \
        NEV_EACH_PART z.part[i] = x.part[i] op y.part[i];                 \
        return z;                                                         \
    }                                                                     \
    NEV_INLINE void operator op##=(Vector& x, const Vector& y) {          \
        NEV_EACH_PART x.part[i] op##= y.part[i];                          \
    }
NEV_OPERATOR(+)
NEV_OPERATOR(-)
NEV_OPERATOR(*)

NEV_INLINE Vector operator*(double factor, const Vector& x) {
    Vector z;
    NEV_EACH_PART z.part[i] = factor * x.part[i];
    return z;
}

// Columns are zero-padded to a whole number of vectors.
NEV_INLINE Vector& at(double* x, Index k) { return *reinterpret_cast<Vector*>(x + k); }

NEV_INLINE double total(const Vector& v) {
    const auto x = [&v](int k) { return v.part[k / WIDTH][k % WIDTH]; };
    return ((x(0) + x(4)) + (x(2) + x(6))) + ((x(1) + x(5)) + (x(3) + x(7)));
}

NEV_INLINE double dot(double* x, double* y, Index length) {
    Vector sum{};
    for (Index k = 0; k < length; k += 8) sum += at(x, k) * at(y, k);
    return total(sum);
}

NEV_INLINE void add(double* y, double factor, double* x, Index length) {
    for (Index k = 0; k < length; k += 8) at(y, k) += factor * at(x, k);
}

// Scales x to unit length and returns its old length, which is never zero.
NEV_INLINE double normalise(double* x, Index length) {
    const double size = sqrt(dot(x, x, length)) + 1e-140, inverse = 1 / size;
    for (Index k = 0; k < length; k += 8) at(x, k) = inverse * at(x, k);
    return size;
}

// One spectrum. A matrix has the n real columns of u, then (re, im) for each column of b.
struct Work {
    Index n, points, length;
    double *loewner, *q;  // (3 n, length)
    double* r;            // (2 n, 3 n): the real and imaginary parts of a row, laid out like q
    double *re, *im, *scale;  // (length,)
    double *x, *y;            // (3 n,)

    double* column(double* matrix, Index j) const { return matrix + j * length; }
    double* row(Index i) const { return r + i * 3 * n; }

    void fill(const double* cauchy, const Index* support, const double (*f)[2]) const {
        for (Index j = 0; j < n; ++j) {
            double *basis = column(loewner, j), *b = column(loewner, n + 2 * j);
            for (Index k = 0; k < points; ++k) basis[k] = cauchy[support[j] * points + k];
            for (Index i = 0; i < n; ++i) basis[support[i]] = i == j;
            for (Index k = 0; k < points; ++k) {
                b[k] = basis[k] * (f[k][0] - f[support[j]][0]);
                b[k + length] = basis[k] * (f[k][1] - f[support[j]][1]);
            }
        }
    }

    // Modified Gram-Schmidt on q, whose R is as accurate as Householder's.
    void factorise() const {
        for (Index i = 0; i < n; ++i) {
            row(i)[i] = normalise(column(q, i), length);
            double *a = column(q, i), *out = row(i);
            for (Index j = i + 1; j < 3 * n; ++j) out[j] = dot(a, column(q, j), length);
            for (Index j = i + 1; j < 3 * n; ++j) add(column(q, j), -out[j], a, length);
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

    void clear() const {
        for (Index k = 0; k < length; ++k) re[k] = im[k] = 0;
    }

    // A row whose terms cancel is uncertain by their rounding. Weighted as if it were not, it
    // would spread that error over all rows, and cost exact data a digit on the real axis.
    void rounding(const Index* support, const double (*below)[2]) const {
        for (Index k = 0; k < length; ++k) scale[k] = 0;
        for (Index j = 0; j < n; ++j) {
            const double *b = below[support[j]], size = 1e-30 * (b[0] * b[0] + b[1] * b[1]);
            double *c = column(loewner, n + 2 * j), *d = c + length;
            for (Index k = 0; k < length; k += 8)
                at(scale, k) += size * (at(c, k) * at(c, k) + at(d, k) * at(d, k));
        }
    }

    void sweep(const Index* support, const double* weight, double (*below)[2]) const {
        rounding(support, below);
        for (Index k = 0; k < points; ++k) {
            const double size = below[k][0] * below[k][0] + below[k][1] * below[k][1];
            const double w = weight[k], inverse = 1 / size;
            const bool used = w > 0;
            scale[k] = used ? w / sqrt(size + w * w * scale[k]) : 0;
            re[k] = used ? below[k][0] * inverse : 0, im[k] = used ? below[k][1] * inverse : 0;
        }
        for (Index j = 0; j < n; ++j) {
            y[n + 2 * j] = dot(column(loewner, j), re, length);
            y[n + 2 * j + 1] = dot(column(loewner, j), im, length);
        }
        for (Index j = 0; j < 3 * n; ++j)
            for (Index k = 0; k < length; k += 8)
                at(column(q, j), k) = at(column(loewner, j), k) * at(scale, k);
        factorise();
        solve();
        clear();
        for (Index j = 0; j < n; ++j) {
            add(re, x[n + 2 * j], column(loewner, j), length);
            add(im, x[n + 2 * j + 1], column(loewner, j), length);
        }
        for (Index k = 0; k < points; ++k) below[k][0] = re[k], below[k][1] = im[k];
    }

    void finish(const double (*below)[2], double (*misfit)[2], double (*solution)[2]) const {
        clear();
        for (Index j = 0; j < n; ++j) {
            const double s = x[n + 2 * j], t = x[n + 2 * j + 1];
            double *basis = column(loewner, j), *a = column(loewner, n + 2 * j), *b = a + length;
            for (Index k = 0; k < length; k += 8) {
                at(re, k) += s * at(a, k) - t * at(b, k) + x[j] * at(basis, k);
                at(im, k) += s * at(b, k) + t * at(a, k) + y[j] * at(basis, k);
            }
            solution[j][0] = x[j], solution[j][1] = y[j];
            solution[n + j][0] = s, solution[n + j][1] = t;
        }
        for (Index k = 0; k < points; ++k) {
            const double s = below[k][0], t = below[k][1], inverse = 1 / (s * s + t * t);
            misfit[k][0] = (re[k] * s + im[k] * t) * inverse;
            misfit[k][1] = (im[k] * s - re[k] * t) * inverse;
        }
    }
};

}  // namespace
}  // namespace nev

extern "C" void NEV_FIT_ENTRY(const nev::Fits* fits) {
    const nev::Index n = fits->n_terms, points = fits->n_points, length = (points + 7) / 8 * 8;
    double* next = fits->scratch;  // zeros, which the padding stays
    const auto take = [&next](nev::Index count) { return (next += count) - count; };
    double *loewner = take(3 * n * length), *q = take(3 * n * length);
    double *re = take(length), *im = take(length), *scale = take(length);
    const nev::Work work{n, points, length, loewner, q, take(6 * n * n), re, im, scale,
                         take(3 * n), take(3 * n)};
    for (nev::Index s = 0; s < fits->n_spectra; ++s) {
        const nev::Index first = s * points;
        work.clear();
        work.fill(fits->cauchy, fits->support + s * n, fits->f + first);
        for (nev::Index i = 0; i < fits->n_sweeps; ++i)
            work.sweep(fits->support + s * n, fits->weight + first, fits->below + first);
        work.finish(fits->below + first, fits->misfit + first, fits->solution + s * 2 * n);
    }
}
