// Ratios of real polynomials in a conformal variable: see `smoothing/members/conformal.py`.
#include "../columns.h"
#include "../functions.h"
#include "../number.h"

namespace nev {

struct ConformalFits {
    Index n_spectra, n_cuts, n_nodes, n_terms, n_kept, vanishes;
    double price;               // of one degree, in chi-squared of real values
    const double* wn;           // (nodes)
    const Number<double>* f;    // (spectra, nodes)
    const double* weight;       // (spectra, nodes) one over the standard error of each real part
    const double (*cuts)[2];    // (spectra, cuts) centre and half width
    const Index* lowest;        // (spectra) the degree to start from
    double *p, *q;              // (spectra, cuts, kept, terms) the best fits of each cut, zeroed
    double* chi2;               // (spectra, cuts, kept) infinite on entry
    Index* degree;              // (spectra, cuts, kept)
    double* acausal;            // (spectra, cuts, kept) weight of the poles that break causality
    double* scratch;
};

namespace {

constexpr Index SWEEPS = 3, PATIENCE = 2, MOST_TERMS = 32, ROOT_ROUNDS = 40;

using One = Number<double>;

// A column holds `length` real parts, then as many imaginary parts.
struct Fit {
    Index nodes, length, first;  // P has the powers first .. n, and Q = 1 + the powers 1 .. n
    double *powers, *products;   // (terms) columns u^j, and f u^j
    double *weight, *scale, *top, *below, *matrix, *r;
    double p[MOST_TERMS], q[MOST_TERMS];

    Fit(Scratch& scratch, const ConformalFits& job)
        : nodes(job.n_nodes), length(padded(nodes)), first(job.vanishes) {
        const auto columns = [&](Index count) {
            double* x = scratch.take(2 * count * length);
            for (Index k = 0; k < 2 * count * length; ++k) x[k] = 0;
            return x;
        };
        powers = columns(job.n_terms), products = columns(job.n_terms);
        weight = columns(1), scale = columns(1), top = columns(1), below = columns(1);
        matrix = columns(2 * job.n_terms), r = scratch.take(4 * job.n_terms * job.n_terms);
    }

    double* column(double* x, Index j) const { return x + 2 * j * length; }

    void begin(const ConformalFits& job, Index s, const double* cut) {
        for (Index k = 0; k < nodes; ++k) {
            const auto u = conformal_variable(Complex<double>{-cut[0] / cut[1], job.wn[k] / cut[1]});
            One power{1, 0};
            for (Index j = 0; j < job.n_terms; ++j, power = power * One{u.re, u.im}) {
                const One times_f = power * job.f[s * nodes + k];
                column(powers, j)[k] = power.re, column(powers, j)[length + k] = power.im;
                column(products, j)[k] = times_f.re, column(products, j)[length + k] = times_f.im;
            }
            scale[k] = weight[k] = job.weight[s * nodes + k];
        }
    }

    void copy_scaled(double* to, double* from) const {
        for (Index k = 0; k < length; k += 8) {
            at(to, k) = at(from, k) * at(scale, k);
            at(to, length + k) = at(from, length + k) * at(scale, k);
        }
    }

    // Minimises |P - f Q| times `scale`, by modified Gram-Schmidt.
    void solve(Index n) {
        const Index tops = n + 1 - first, count = tops + n, rows = 2 * length;
        for (Index j = 0; j < tops; ++j) copy_scaled(column(matrix, j), column(powers, first + j));
        for (Index j = 0; j < n; ++j) copy_scaled(column(matrix, tops + j), column(products, j + 1));
        copy_scaled(column(matrix, count), products);
        for (Index i = 0; i < count; ++i) {
            double *a = column(matrix, i), *out = r + i * (count + 1);
            const double inverse = 1 / (dot(a, a, rows) + 1e-300);
            take_out(out + i + 1, a + rows, count - i, a, inverse, rows);
        }
        double x[2 * MOST_TERMS];
        for (Index i = count - 1; i >= 0; --i) {
            const double* out = r + i * (count + 1);
            x[i] = out[count];
            for (Index j = i + 1; j < count; ++j) x[i] -= out[j] * x[j];
        }
        p[0] = 0, q[0] = 1;
        for (Index j = 0; j < tops; ++j) p[first + j] = x[j];
        for (Index j = 0; j < n; ++j) q[j + 1] = -x[tops + j];
    }

    // Returns chi-squared, and divides the weights by the new denominator (Sanathanan-Koerner).
    double reweigh(Index n) {
        for (Index k = 0; k < 2 * length; k += 8) {
            Vector misfit{}, denominator{};
            for (Index j = 0; j <= n; ++j) {
                misfit += p[j] * at(column(powers, j), k) - q[j] * at(column(products, j), k);
                denominator += q[j] * at(column(powers, j), k);
            }
            at(top, k) = misfit, at(below, k) = denominator;
        }
        double chi2 = 0;
        for (Index k = 0; k < nodes; ++k) {
            scale[k] = weight[k] / sqrt(One{below[k], below[length + k]}.norm());
            chi2 += (One{top[k], top[length + k]} * scale[k]).norm();
        }
        return chi2;
    }
};

struct Polynomial {
    One value, slope;

    Polynomial(const double* c, Index n, One u) : value{c[n], 0}, slope{0, 0} {
        for (Index j = n - 1; j >= 0; --j) slope = slope * u + value, value = value * u + One{c[j], 0};
    }
};

NEV_INLINE One inverse(One z) { return z.conj() * (1 / z.norm()); }

// The zeros of a real polynomial of degree n, by Aberth's iteration.
void find_roots(const double* q, Index n, One* roots) {
    bool settled[MOST_TERMS] = {};
    roots[0] = {0.9, 0.5};
    for (Index i = 1; i < n; ++i) roots[i] = roots[i - 1] * One{-0.752, 0.689};
    for (Index round = 0, left = n; round < ROOT_ROUNDS && left > 0; ++round)
        for (Index i = 0; i < n; ++i) {
            if (settled[i]) continue;
            const Polynomial here(q, n, roots[i]);
            One pull = here.slope * inverse(here.value);
            for (Index k = 0; k < n; ++k)
                if (k != i) pull = pull - inverse(roots[i] - roots[k]);
            const One step = inverse(pull);
            if (step.norm() < INFINITY) roots[i] = roots[i] - step;
            if (!(step.norm() > 1e-8 * roots[i].norm())) settled[i] = true, --left;
        }
}

// Poles inside the unit circle must be real and have a positive weight. Sums |weight| of the rest.
double acausal_weight(const double* p, const double* q, Index n, double half_width) {
    One roots[MOST_TERMS];
    find_roots(q, n, roots);
    double sum = 0;
    for (Index i = 0; i < n; ++i) {
        const One u = roots[i];
        if (u.norm() >= 1) continue;
        const One residue = Polynomial(p, n, u).value / Polynomial(q, n, u).slope;
        const One weight = residue * (inverse(u * u) - One{1, 0}) * (half_width / 2);
        if (weight.re < 0 || fabs(u.im) > 1e-4 * fabs(u.re)) sum += sqrt(weight.norm());
    }
    return sum;
}

// Raises the degree while that pays, and keeps the fits with the lowest scores.
void fit_orders(const ConformalFits& job, Fit& fit, Index s, Index cut) {
    const Index base = cut * job.n_kept;
    const auto score = [&job](Index e) { return job.chi2[e] + job.price * job.degree[e]; };
    fit.begin(job, s, job.cuts[cut]);
    double least = INFINITY;
    for (Index n = job.lowest[s], best = n; n < job.n_terms && n <= best + PATIENCE; ++n) {
        double chi2 = INFINITY;
        for (Index sweep = 0; sweep < SWEEPS; ++sweep) {
            const double before = chi2;
            fit.solve(n), chi2 = fit.reweigh(n);
            if (fabs(chi2 - before) < 0.03 * chi2) break;
        }
        if (!(chi2 < INFINITY)) break;
        if (chi2 + job.price * n < least) least = chi2 + job.price * n, best = n;
        Index worst = base;
        for (Index e = base + 1; e < base + job.n_kept; ++e) worst = score(e) > score(worst) ? e : worst;
        if (chi2 + job.price * n >= score(worst)) continue;
        job.chi2[worst] = chi2, job.degree[worst] = n;
        for (Index j = 0; j <= n; ++j)
            job.p[worst * job.n_terms + j] = fit.p[j], job.q[worst * job.n_terms + j] = fit.q[j];
    }
    for (Index e = base; e < base + job.n_kept; ++e)
        if (job.chi2[e] < INFINITY)
            job.acausal[e] = acausal_weight(job.p + e * job.n_terms, job.q + e * job.n_terms,
                                            job.degree[e], job.cuts[cut][1]);
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(conformal)(const nev::ConformalFits* job) {
    nev::Scratch scratch(job->scratch);
    nev::Fit fit(scratch, *job);
    for (nev::Index cut = 0; cut < job->n_spectra * job->n_cuts; ++cut)
        nev::fit_orders(*job, fit, cut / job->n_cuts, cut);
}
