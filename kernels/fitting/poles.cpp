// The poles and residues of barycentric fits N / D, by Aberth's iteration. See `fitting/poles.py`.
//
// The poles are the zeros of the polynomial p(x) = D(x) prod_j (x - w_j), which is never formed:
//
//     x_i <- x_i - 1 / (p'/p (x_i) - sum_(k != i) 1 / (x_i - x_k)),
//     p'/p = D'/D + sum_j 1 / (x - w_j).
#include "../columns.h"
#include "../number.h"

namespace nev {

struct Poles {
    Index n_spectra, n_fits, n_terms;
    const double* w;                    // (spectra, terms) the support points; the first is unused
    const double (*a)[2], (*b)[2];      // (spectra, fits, terms) pairs are (re, im)
    double (*poles)[2], (*residues)[2]; // (spectra, fits, terms - 1)
    double* scratch;
};

namespace {

constexpr Index MOST_ROUNDS = 200;
constexpr double ROUNDING = 0x1p-52;
constexpr double FAR = 1e150;  // where the padding lies

using One = Number<double>;
using Eight = Number<Vector>;

NEV_INLINE One total(const Eight& z) { return {total(z.re), total(z.im)}; }

// 1 / (x - z), and zero where they are equal.
NEV_INLINE Eight inverse_gap(One x, const Eight& z) {
    const Eight gap{all(x.re) - z.re, z.im - all(x.im)};
    const Vector factor = all(1) / (gap.norm() + all(1e-300));
    return {gap.re * factor, gap.im * factor};
}

struct Column {
    double *re, *im;

    Column(Scratch& scratch, Index length) : re(scratch.take(length)), im(scratch.take(length)) {}
    NEV_INLINE Eight from(Index k) const { return {at(re, k), at(im, k)}; }
    NEV_INLINE One operator[](Index k) const { return {re[k], im[k]}; }
    NEV_INLINE void set(Index k, One z) const { re[k] = z.re, im[k] = z.im; }
};

// c_0 + sum_j c_j / (x - w_j) at one point.
struct Sum {
    One value, slope;
    One cauchy;   // sum_j 1 / (x - w_j)
    double bulk;  // the sum of the terms' squared moduli
};

struct Search {
    Column w, a, b, x;
    double* settled;
    Index n = 0;

    Search(Scratch& scratch, Index most)
        : w(scratch, most), a(scratch, most), b(scratch, most), x(scratch, most),
          settled(scratch.take(most)) {}

    NEV_INLINE Sum sum(One constant, const Column& c, One point) const {
        Eight value{}, slope{}, cauchy{};
        Vector bulk{};
        for (Index k = 0; k < n; k += 8) {
            const Eight inverse = inverse_gap(point, w.from(k)), term = c.from(k) * inverse;
            value = value + term, slope = slope - term * inverse, cauchy = cauchy + inverse;
            bulk += term.norm();
        }
        return {constant + total(value), total(slope), total(cauchy), constant.norm() + total(bulk)};
    }

    // Moves the root i, and says whether it is as good as rounding lets it be.
    bool improve(One constant, Index i) const {
        const Sum below = sum(constant, b, x[i]);
        Eight others{};
        for (Index k = 0; k < n; k += 8) others = others + inverse_gap(x[i], x.from(k));
        const One step = below.value / (below.slope + below.value * (below.cauchy - total(others)));
        if (!(step.norm() < INFINITY)) return true;
        x.set(i, x[i] - step);
        const double noise = 16 * ROUNDING * ROUNDING;
        return below.value.norm() <= noise * below.bulk || step.norm() <= noise * x[i].norm();
    }

    void run(const Poles& job, Index s, Index fit) {
        const double(*top)[2] = job.a + fit * job.n_terms, (*below)[2] = job.b + fit * job.n_terms;
        const One a0{top[0][0], top[0][1]}, b0{below[0][0], below[0][1]};
        n = job.n_terms - 1;
        while (n > 0 && below[n][0] == 0 && below[n][1] == 0) --n;
        double size = 0;
        for (Index j = 0; j <= n; ++j) size += fabs(below[j][0]) + fabs(below[j][1]);
        if (!(size < INFINITY) || (b0.re == 0 && b0.im == 0)) return;
        for (Index j = n; j < padded(n); ++j)
            w.set(j, {FAR, 0}), x.set(j, {FAR, 0}), a.set(j, {}), b.set(j, {});
        for (Index j = 0; j < n; ++j) {
            const double node = job.w[s * job.n_terms + j + 1];
            w.set(j, {node, 0}), settled[j] = 0;
            a.set(j, {top[j + 1][0], top[j + 1][1]}), b.set(j, {below[j + 1][0], below[j + 1][1]});
            // Most poles lie below the real axis, on the scales of the support points.
            x.set(j, {-fabs(node) * (0.5 + 0.01 * j), fabs(node) * (j % 2 ? 0.8 : -0.7)});
        }
        for (Index round = 0, left = n; round < MOST_ROUNDS && left > 0; ++round)
            for (Index i = 0; i < n; ++i)
                if (!settled[i] && improve(b0, i)) settled[i] = 1, --left;
        for (Index i = 0; i < n; ++i) {
            const Index to = fit * (job.n_terms - 1) + i;
            const One residue = sum(a0, a, x[i]).value / sum(b0, b, x[i]).slope;
            job.poles[to][0] = x.re[i], job.poles[to][1] = x.im[i];
            job.residues[to][0] = residue.re, job.residues[to][1] = residue.im;
        }
    }
};

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(poles)(const nev::Poles* job) {
    nev::Scratch scratch(job->scratch);
    nev::Search search(scratch, job->n_terms);
    for (nev::Index fit = 0; fit < job->n_spectra * job->n_fits; ++fit)
        search.run(*job, fit / job->n_fits, fit);
}
