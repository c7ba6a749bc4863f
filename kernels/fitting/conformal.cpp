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

// A column holds the real parts, then the imaginary parts. Pair j is the columns u^j and f u^j.
struct Fit {
    Index nodes, rows, first;  // P has the powers first .. n, and Q = 1 + the powers 1 .. n
    Index n_powers, n_done;    // the pairs that are in `powers`, and orthogonal in `matrix`
    const double* weight;
    double *u, *powers, *matrix, *rest, *scale, *top, *below;
    double r[2 * MOST_TERMS + 1][2 * MOST_TERMS];  // by columns; the last is the right-hand side
    double inverse[2 * MOST_TERMS];                // of each orthogonal column's square
    double overlap[MOST_TERMS];                    // what rounding left of a pair's product
    double p[MOST_TERMS], q[MOST_TERMS];

    Fit(Scratch& scratch, const ConformalFits& job)
        : nodes(job.n_nodes), rows(padded(2 * nodes)), first(job.vanishes) {
        const auto columns = [&](Index count) {
            double* x = scratch.take(count * rows);
            for (Index k = 0; k < count * rows; ++k) x[k] = 0;
            return x;
        };
        u = columns(1), powers = columns(2 * job.n_terms), matrix = columns(2 * job.n_terms);
        rest = columns(1), scale = columns(1), top = columns(1), below = columns(1);
    }

    double* pair(double* x, Index j) const { return x + 2 * j * rows; }
    One get(const double* column, Index k) const { return {column[k], column[nodes + k]}; }
    void set(double* column, Index k, One z) const { column[k] = z.re, column[nodes + k] = z.im; }

    void begin(const ConformalFits& job, Index s, const double* cut) {
        weight = job.weight + s * nodes, n_powers = 1, n_done = first;
        for (Index k = 0; k < nodes; ++k) {
            const auto v = conformal_variable(Complex<double>{-cut[0] / cut[1], job.wn[k] / cut[1]});
            set(u, k, {v.re, v.im}), set(scale, k, {weight[k], weight[k]});
            set(powers, k, {1, 0}), set(powers + rows, k, job.f[s * nodes + k]);
        }
    }

    void add_power() {
        double* to = pair(powers, n_powers++);
        for (Index k = 0; k < nodes; ++k) {
            const One power = get(to - 2 * rows, k) * get(u, k);
            set(to, k, power), set(to + rows, k, power * get(powers + rows, k));
        }
    }

    void copy_scaled(double* to, double* from) const {
        for (Index k = 0; k < rows; k += 8) at(to, k) = at(from, k) * at(scale, k);
    }

    // Takes pair i out of N columns. Two at once save loads and stores, which set the speed.
    template <int N>
    NEV_INLINE void take_out_pair(Index i, double* columns, double (*out)[2 * MOST_TERMS]) {
        const Index length = rows;
        double *a = pair(matrix, i), *b = a + length, s[N], t[N];
        Vector along_a[N] = {}, along_b[N] = {};
        for (Index k = 0; k < length; k += 8) {
            const Vector x = at(a, k), y = at(b, k);
            NEV_EACH_COLUMN {
                const Vector own = at(columns + j * length, k);
                along_a[j] += own * x, along_b[j] += own * y;
            }
        }
        NEV_EACH_COLUMN {
            out[j][2 * i] = s[j] = total(along_a[j]) * inverse[2 * i];
            out[j][2 * i + 1] = t[j] = (total(along_b[j]) - s[j] * overlap[i]) * inverse[2 * i + 1];
        }
        for (Index k = 0; k < length; k += 8) {
            const Vector x = at(a, k), y = at(b, k);
            NEV_EACH_COLUMN {
                Vector& own = at(columns + j * length, k);
                own = own - s[j] * x - t[j] * y;
            }
        }
    }

    // Modified Gram-Schmidt on the next pair. Q's constant is given, so pair 0 has one column.
    void add_pair() {
        const Index j = n_done++;
        while (n_powers <= j) add_power();
        if (j == first) copy_scaled(rest, powers + rows);
        double *a = pair(matrix, j), *b = a + rows;
        copy_scaled(a, pair(powers, j));
        if (j > 0)
            copy_scaled(b, pair(powers, j) + rows);
        else
            __builtin_memset(b, 0, rows * sizeof(double));
        for (Index i = first; i < j; ++i) take_out_pair<2>(i, a, r + 2 * j);
        double sums[2];
        dots(sums, a, 2, a, rows);
        inverse[2 * j] = 1 / (sums[0] + 1e-300);
        add(b, -(r[2 * j + 1][2 * j] = sums[1] * inverse[2 * j]), a, rows);
        dots(sums, a, 2, b, rows);
        overlap[j] = sums[0], inverse[2 * j + 1] = 1 / (sums[1] + 1e-300);
        take_out_pair<1>(j, rest, r + 2 * MOST_TERMS);
    }

    // Minimises |P - f Q| times `scale`, and returns chi-squared.
    double solve(Index n) {
        while (n_done <= n) add_pair();
        double x[2 * MOST_TERMS];
        for (Index i = 2 * first; i < 2 * n + 2; ++i) x[i] = r[2 * MOST_TERMS][i];
        p[0] = 0;
        for (Index j = n; j >= first; --j) {
            const double *a = r[2 * j], *b = r[2 * j + 1];
            const double t = x[2 * j + 1], s = x[2 * j] - t * b[2 * j];
            for (Index i = 2 * first; i < 2 * j; ++i) x[i] -= t * b[i] + s * a[i];
            p[j] = s, q[j] = -t;
        }
        q[0] = 1;
        return chi_squared(n);
    }

    // Leaves weight / |Q| in `below`.
    double chi_squared(Index n) {
        for (Index k = 0; k < rows; k += 8) {
            Vector misfit{}, denominator{};
            for (Index j = 0; j <= n; ++j) {
                const Vector power = at(pair(powers, j), k);
                misfit += p[j] * power - q[j] * at(pair(powers, j) + rows, k);
                denominator += q[j] * power;
            }
            at(top, k) = misfit, at(below, k) = denominator;
        }
        double chi2 = 0;
        for (Index k = 0; k < nodes; ++k) {
            below[k] = weight[k] / sqrt(get(below, k).norm());
            chi2 += (get(top, k) * below[k]).norm();
        }
        return chi2;
    }

    // Divides the weights by the last denominator (Sanathanan-Koerner).
    void reweigh() {
        for (Index k = 0; k < nodes; ++k) set(scale, k, {below[k], below[k]});
        n_done = first;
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

// Raises the degree while that pays, and keeps the fits with the lowest scores. A degree's first
// sweep has the weights of the sweep before, and so only extends its factorisation.
// `floor` is the least chi-squared of the spectrum's earlier cuts. Once that is down to the noise,
// a degree is not tried if it would have to go lower still to be kept.
void fit_orders(const ConformalFits& job, Fit& fit, Index s, Index cut, double floor) {
    const Index base = cut * job.n_kept;
    const auto score = [&job](Index e) { return job.chi2[e] + job.price * job.degree[e]; };
    fit.begin(job, s, job.cuts[cut]);
    double least = INFINITY;
    for (Index n = job.lowest[s], best = n; n < job.n_terms && n <= best + PATIENCE; ++n) {
        Index worst = base;
        for (Index e = base + 1; e < base + job.n_kept; ++e)
            worst = score(e) > score(worst) ? e : worst;
        if (floor < 2 * job.n_nodes && floor + job.price * n >= score(worst)) break;
        double chi2 = INFINITY;
        for (Index sweep = 0; sweep < SWEEPS; ++sweep) {
            const double before = chi2;
            if (sweep > 0) fit.reweigh();
            chi2 = fit.solve(n);
            if (fabs(chi2 - before) < 0.03 * chi2) break;
        }
        if (!(chi2 < INFINITY)) break;
        if (chi2 + job.price * n < least) least = chi2 + job.price * n, best = n;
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
    for (nev::Index s = 0, cut = 0; s < job->n_spectra; ++s)
        for (double floor = INFINITY; cut < (s + 1) * job->n_cuts; ++cut) {
            nev::fit_orders(*job, fit, s, cut, floor);
            for (nev::Index e = 0; e < job->n_kept; ++e)
                floor = fmin(floor, job->chi2[cut * job->n_kept + e]);
        }
}
