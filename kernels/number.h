// Complex numbers in float64, without fused operations, for the kernels that run on the CPU only.
#pragma once

#include <math.h>

#include "portability.h"

namespace nev {

// `Part` is a double, or a vector of them.
template <class Part>
struct Number {
    Part re, im;

    NEV_INLINE Number operator+(const Number& z) const { return {re + z.re, im + z.im}; }
    NEV_INLINE Number operator-(const Number& z) const { return {re - z.re, im - z.im}; }
    NEV_INLINE Number operator*(const Number& z) const {
        return {re * z.re - im * z.im, re * z.im + im * z.re};
    }
    NEV_INLINE Number operator*(const Part& x) const { return {re * x, im * x}; }
    NEV_INLINE Number conj() const { return {re, -im}; }
    NEV_INLINE Part norm() const { return re * re + im * im; }
};

// Scaled, so that |z|^2 need not be in range.
NEV_INLINE Number<double> operator/(Number<double> y, Number<double> z) {
    const double size = fabs(z.re) + fabs(z.im);
    const Number<double> unit{z.re / size, -z.im / size}, product = y * unit;
    return {product.re / (unit.norm() * size), product.im / (unit.norm() * size)};
}

}  // namespace nev
