// Rational fits of rising order: `fit_ladder` of `fitting/least_squares.py`, which names the arrays.
#include "sweeps.h"

namespace nev {

struct Ladders {
    Index n_spectra, n_points, n_orders, n_terms, n_values, n_sweeps;
    const double* w;             // (points)
    const double (*f)[2];        // (spectra, points) pairs are (re, im)
    const double* weight;        // (spectra, points)
    const double* floor;         // (spectra)
    const Index* most;           // (spectra)
    const double (*start)[2];    // (spectra, terms) b of the fit to start from
    Index* support;              // (spectra, terms) that fit's on entry
    double (*a)[2], (*b)[2];     // (spectra, orders, terms)
    double* chi2;                // (spectra, orders)
    Index* best;                 // (spectra) that fit's order on entry
    double* score;               // (spectra)
    double* scratch;
};

namespace {

constexpr double PRICE = 8;    // of one pole, in units of -2 log likelihood
constexpr Index PATIENCE = 2;  // orders that are tried beyond the best one
// A rung that cuts chi-squared by this factor may be followed by a plateau that is not the noise:
// the next poles start far from their places, and a symmetric spectrum needs them in pairs.
constexpr double STEEP = 1e-3;

// Sets up the starting fit of spectrum s. Samples without weight are left out unless they support
// it, and `places` gets the numbers of the others.
void begin(const Ladders& job, Index s, Barycentric& fit, Index* places) {
    const Index first = s * job.n_points, order = job.best[s];
    const Index* support = job.support + s * job.n_terms;
    fit.n = fit.points = 0;
    for (Index k = 0; k < job.n_points; ++k) {
        bool used = job.weight[first + k] != 0;
        for (Index j = 0; j <= order && !used; ++j) used = support[j] == k;
        if (used) places[fit.points++] = k;
    }
    fit.length = padded(fit.points);
    fit.clear(fit.f), fit.clear(fit.misfit);
    for (Index k = 0; k < fit.points; ++k) {
        const Index from = first + places[k];
        fit.w[k] = job.w[places[k]], fit.weight[k] = job.weight[from];
        fit.f[k] = job.f[from][0], fit.f[fit.length + k] = job.f[from][1];
    }
    for (Index j = 0; j <= order; ++j) {
        Index k = 0;
        while (places[k] != support[j]) ++k;
        fit.add_term(k);
    }
    fit.set_denominator(job.start[s * job.n_terms]);
}

// Adds the sample that is fitted worst to the support, unless none is left.
bool add_pole(Barycentric& fit) {
    double *re = fit.misfit, *im = fit.misfit + fit.length;
    for (Index k = 0; k < fit.points; ++k) re[k] = re[k] * re[k] + im[k] * im[k];
    for (Index j = 0; j < fit.n; ++j) re[fit.support[j]] = -1;
    Index worst = 0;
    for (Index k = 1; k < fit.points; ++k) worst = re[k] > re[worst] ? k : worst;
    if (re[worst] < 0) return false;
    fit.add_term(worst);
    // The new pole starts below the real axis, a little deeper than the new point is high. It
    // must miss the mirrored samples, where it would make a weight infinite.
    double depth = 1.5 * fabs(fit.w[worst]);
    for (Index k = 1; k < fit.points; ++k)
        if (fabs(fit.w[k] + depth) < 1e-6 * depth) depth *= 1.08;
    for (Index k = 1; k < fit.points; ++k) {
        const double gap = k == worst ? 1 : fit.w[k] - fit.w[worst];
        const double factor = (fit.w[k] + depth) / gap;
        fit.below[k] *= factor, fit.below[fit.length + k] *= factor;
    }
    return true;
}

void fit_orders(const Ladders& job, Index s, Barycentric& fit, Index* places) {
    begin(job, s, fit, places);
    const double floor = job.floor[s];
    double spent = 0;
    do {
        const Index order = fit.n - 1, rung = s * job.n_orders + order;
        for (Index i = 0; i < job.n_sweeps; ++i) fit.sweep();
        const double chi2 = job.chi2[rung] = fmin(fit.chi_squared(), INFINITY);
        fit.coefficients(job.a + rung * job.n_terms, job.b + rung * job.n_terms);
        job.support[s * job.n_terms + order] = places[fit.support[order]];
        // The two values that a pole takes up are charged at the misfit that they had before it.
        const double freedom = fmax(job.n_values - 2 * order - 1, 1);
        const double surprise = 2 * log((chi2 + floor) / freedom);
        const double score = spent + freedom * surprise;
        spent += 2 * surprise + PRICE;
        if (score < job.score[s]) job.score[s] = score, job.best[s] = order;
        const double* best = job.chi2 + s * job.n_orders + job.best[s];
        const bool steep = job.best[s] > 0 && best[0] < STEEP * best[-1] && best[-1] < INFINITY;
        const Index patience = chi2 < 100 * floor ? 1 : steep ? 2 * PATIENCE : PATIENCE;
        if (order >= job.most[s] || order >= job.best[s] + patience) return;
        if (!(floor < chi2 && chi2 < INFINITY)) return;
    } while (add_pole(fit));
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(ladder)(const nev::Ladders* job) {
    nev::Scratch scratch(job->scratch);
    nev::Barycentric fit(scratch, job->n_orders, job->n_points);
    auto* places = reinterpret_cast<nev::Index*>(scratch.take(job->n_points));
    for (nev::Index s = 0; s < job->n_spectra; ++s) nev::fit_orders(*job, s, fit, places);
}
