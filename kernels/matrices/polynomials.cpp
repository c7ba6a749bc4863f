// Polynomials that are orthonormal on given points, by Arnoldi's method. See
// `matrices/polynomials.py`.
//
// Sums over these polynomials cancel all the digits of the data, so they are built in long double.
#include "../columns.h"

namespace nev {

struct Polynomials {
    Index n_points, n_rows;
    const double* x;       // (points)
    const double* weight;  // (points)
    Index barycentric;     // whether the weight is sqrt(weight_k / prod_j |x_k - x_j|) instead
    double* rows;          // (rows, points)
    long double* scratch;  // (rows, points)
};

namespace {

using Wide = long double;

constexpr int MOST_PASSES = 6;
constexpr Wide CANCELLED = 1e-2;  // of its squared length: a vector that keeps less passes again

Wide product(const Wide* x, const Wide* y, Index length) {
    Wide even = 0, odd = 0;
    for (Index k = 0; k + 1 < length; k += 2) even += x[k] * y[k], odd += x[k + 1] * y[k + 1];
    return even + odd + (length % 2 ? x[length - 1] * y[length - 1] : 0);
}

void remove(Wide* v, const Wide* row, Index length) {
    const Wide overlap = product(v, row, length);
    for (Index k = 0; k < length; ++k) v[k] -= overlap * row[k];
}

// Up to a common factor. Each gap is measured against the first point's, to stay in range.
void barycentric_weights(const Polynomials& job, Wide* v) {
    Wide largest = 0;
    for (Index k = 0; k < job.n_points; ++k) {
        Wide square = job.weight[k];
        for (Index j = 1; j < job.n_points; ++j)
            if (k) square *= (Wide(job.x[0]) - job.x[j]) / (Wide(job.x[k]) - job.x[j == k ? 0 : j]);
        v[k] = sqrtl(fabsl(square));
        largest = v[k] > largest ? v[k] : largest;
    }
    for (Index k = 0; k < job.n_points; ++k) v[k] /= largest;
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(polynomials)(const nev::Polynomials* job) {
    using namespace nev;
    const Index length = job->n_points;
    Wide* v = job->scratch;
    for (Index k = 0; k < length; ++k) v[k] = job->weight[k];
    if (job->barycentric) barycentric_weights(*job, v);
    for (Index row = 0; row < job->n_rows; ++row, v += length) {
        for (Index k = 0; row && k < length; ++k) v[k] = job->x[k] * v[k - length];
        for (Index back = 1; back <= 2 && back <= row; ++back) remove(v, v - back * length, length);
        Wide size = product(v, v, length);
        for (int pass = 0; pass < MOST_PASSES; ++pass) {
            for (Index earlier = 0; earlier < row; ++earlier)
                remove(v, job->scratch + earlier * length, length);
            const Wide before = size;
            if ((size = product(v, v, length)) > CANCELLED * before) break;
        }
        const Wide factor = 1 / sqrtl(size);
        for (Index k = 0; k < length; ++k) job->rows[row * length + k] = v[k] *= factor;
    }
}
