// Columns of float64 for the kernels that run on the CPU only.
//
// They are compiled once for each instruction set, always with vectors of eight doubles and
// without fused operations, so that all builds give the same bits.
#pragma once

#include <math.h>

#include "portability.h"

namespace nev {
namespace {

// Eight doubles, in as many registers as they take. GCC would pass one wider vector through memory.
constexpr int WIDTH = NEV_LANES < 2 ? 2 : NEV_LANES, PARTS = 8 / WIDTH;
using Part = double __attribute__((vector_size(8 * WIDTH), aligned(8)));
#define NEV_EACH_PART _Pragma("GCC unroll 4") for (int i = 0; i < PARTS; ++i)
struct Vector {
    Part part[PARTS];

    // GCC's own copies go through the stack in small pieces, and the next load stalls on them.
    Vector() = default;
    NEV_INLINE Vector(const Vector& x) { *this = x; }
    NEV_INLINE void operator=(const Vector& x) { NEV_EACH_PART part[i] = x.part[i]; }
};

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
NEV_OPERATOR(/)

NEV_INLINE Vector operator*(double factor, const Vector& x) {
    Vector z;
    NEV_EACH_PART z.part[i] = factor * x.part[i];
    return z;
}

NEV_INLINE Vector all(double x) {
    Vector z;
    NEV_EACH_PART z.part[i] = x - Part{};
    return z;
}

NEV_INLINE Index padded(Index length) { return (length + 7) / 8 * 8; }

// Columns are zero-padded to a whole number of vectors.
NEV_INLINE Vector& at(double* x, Index k) { return *reinterpret_cast<Vector*>(x + k); }

NEV_INLINE double total(const Vector& v) {
    using Two = double __attribute__((vector_size(16)));
    const auto two = [&v](int k) {
        return Two{v.part[k / WIDTH][k % WIDTH], v.part[k / WIDTH][k % WIDTH + 1]};
    };
    const Two sum = (two(0) + two(4)) + (two(2) + two(6));
    return sum[0] + sum[1];
}

NEV_INLINE double dot(double* x, double* y, Index length) {
    Vector sum{};
    for (Index k = 0; k < length; k += 8) sum += at(x, k) * at(y, k);
    return total(sum);
}

NEV_INLINE void add(double* y, double factor, double* x, Index length) {
    for (Index k = 0; k < length; k += 8) at(y, k) += factor * at(x, k);
}

// The loops below take several columns in one pass, since a single sum waits for its own additions.
// They give the bits of `dot` and `add`. The columns follow each other, each of that `length`.
#define NEV_EACH_COLUMN _Pragma("GCC unroll 4") for (int j = 0; j < N; ++j)

template <int N>
struct Count {
    static constexpr int value = N;
};

// Calls work(first, Count<N>) on groups of N <= 4 that cover [0, count).
template <class Work>
NEV_INLINE void in_groups(Index count, Work work) {
    Index first = 0;
    for (; first + 4 <= count; first += 4) work(first, Count<4>{});
    if (count - first == 3) work(first, Count<3>{});
    if (count - first == 2) work(first, Count<2>{});
    if (count - first == 1) work(first, Count<1>{});
}

// out_j = column_j . x
inline void dots(double* out, double* columns, Index count, double* x, Index length) {
    in_groups(count, [=](Index first, auto group) {
        constexpr int N = group.value;
        Vector sum[N] = {};
        for (Index k = 0; k < length; k += 8) {
            const Vector own = at(x, k);
            NEV_EACH_COLUMN sum[j] += own * at(columns + (first + j) * length, k);
        }
        NEV_EACH_COLUMN out[first + j] = total(sum[j]);
    });
}

// y -= sum_j factor_j column_j
inline void subtract(double* y, const double* factors, double* columns, Index count, Index length) {
    in_groups(count, [=](Index first, auto group) {
        constexpr int N = group.value;
        double factor[N];
        NEV_EACH_COLUMN factor[j] = factors[first + j];
        for (Index k = 0; k < length; k += 8) {
            Vector rest = at(y, k);
            NEV_EACH_COLUMN rest -= factor[j] * at(columns + (first + j) * length, k);
            at(y, k) = rest;
        }
    });
}

// One step of modified Gram-Schmidt: out_j = scale (column_j . x), then column_j -= out_j x.
inline void take_out(double* out, double* columns, Index count, double* x, double scale,
                     Index length) {
    dots(out, columns, count, x, length);
    in_groups(count, [=](Index first, auto group) {
        constexpr int N = group.value;
        double factor[N];
        NEV_EACH_COLUMN factor[j] = out[first + j] *= scale;
        for (Index k = 0; k < length; k += 8) {
            const Vector own = at(x, k);
            NEV_EACH_COLUMN at(columns + (first + j) * length, k) -= factor[j] * own;
        }
    });
}

// Householder reflections that leave the first `n_pivots` columns upper triangular, and act on the
// others too. `v` is room for one column.
inline void triangulate(double* columns, Index count, Index n_pivots, Index length, double* v) {
    for (Index i = 0; i < n_pivots; ++i) {
        double* pivot = columns + i * length;
        const Index start = i / 8 * 8;
        for (Index k = start; k < length; k += 8) at(v, k) = at(pivot, k);
        for (Index k = start; k < i; ++k) v[k] = 0;
        const double size = copysign(sqrt(dot(v + start, v + start, length - start)), v[i]);
        if (!(fabs(size) > 1e-150)) continue;
        const double scale = 1 / (size * (v[i] += size));
        for (Index k = start; k < length; k += 8) at(pivot, k) -= at(v, k);
        pivot[i] = -size;
        in_groups(count - i - 1, [=](Index first, auto group) {
            constexpr int N = group.value;
            double *others = pivot + (first + 1) * length, factor[N];
            Vector sum[N] = {};
            for (Index k = start; k < length; k += 8) {
                const Vector own = at(v, k);
                NEV_EACH_COLUMN sum[j] += own * at(others + j * length, k);
            }
            NEV_EACH_COLUMN factor[j] = scale * total(sum[j]);
            for (Index k = start; k < length; k += 8) {
                const Vector own = at(v, k);
                NEV_EACH_COLUMN at(others + j * length, k) -= factor[j] * own;
            }
        });
    }
}

// Hands out the caller's scratch memory, in pieces that start on a cache line.
struct Scratch {
    double* next;

    explicit Scratch(double* start)
        : next(start + (-reinterpret_cast<unsigned long long>(start) % 64) / 8) {}
    double* take(Index count) { return (next += padded(count)) - padded(count); }
};

}  // namespace
}  // namespace nev
