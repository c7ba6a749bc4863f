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

// Hands out the caller's scratch memory, in pieces that start on a cache line.
struct Scratch {
    double* next;

    explicit Scratch(double* start)
        : next(start + (-reinterpret_cast<unsigned long long>(start) % 64) / 8) {}
    double* take(Index count) { return (next += padded(count)) - padded(count); }
};

}  // namespace
}  // namespace nev
