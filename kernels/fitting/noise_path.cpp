// The likeliest level of the noise at each node, by Viterbi's algorithm. `survey/noise.py` gives the
// model and names the arrays.
#include "../columns.h"

namespace nev {

struct NoisePaths {
    Index n_spectra, n_nodes, n_levels;
    double log_step, step_price, clearly;
    const Index* most_fall;  // (nodes) in levels, from the node before
    const double* lowest;    // (spectra) the variance of level zero
    const double *squares, *freedom, *gain, *known, *outlier_price;  // (spectra, nodes)
    double* variance;                                                // (spectra, nodes)
    double* scratch;
};

namespace {

void trace(const NoisePaths& job, Index s, double* level, double* costs) {
    const Index nodes = job.n_nodes, first = s * nodes;
    const double ratio = exp(job.log_step);
    double highest = 0;
    for (Index k = first; k < first + nodes; ++k)
        if (job.freedom[k] > 0) highest = fmax(highest, job.squares[k] / job.freedom[k] / job.gain[k]);
    Index levels = 1;
    for (level[0] = job.lowest[s]; levels < job.n_levels && level[levels - 1] < highest; ++levels)
        level[levels] = level[levels - 1] * ratio;
    for (Index k = 0; k < nodes; ++k) {
        double* cost = costs + k * levels;
        const double* before = cost - levels;
        for (Index l = 0; l < levels; ++l) {
            cost[l] = k ? before[l] : 0;
            if (!k) continue;
            for (Index up = 1; up <= job.most_fall[k] && l + up < levels; ++up)
                if (const double c = before[l + up] + up * job.step_price; c < cost[l]) cost[l] = c;
            if (l && cost[l - 1] + job.step_price < cost[l]) cost[l] = cost[l - 1] + job.step_price;
        }
        const double d = job.freedom[first + k], square = job.squares[first + k];
        const double gain = job.gain[first + k], known = job.known[first + k];
        if (!(d > 0)) continue;
        const double as_outlier = d * (log(square / d) + 1) + job.outlier_price[first + k];
        const double log_known = log(known), log_lowest = log(level[0] * gain);
        for (Index l = 0; l < levels; ++l) {
            const bool shows = level[l] * gain > job.clearly * known;
            const double v = shows ? level[l] * gain : known;
            const double c = d * (shows ? log_lowest + l * job.log_step : log_known) + square / v;
            cost[l] += square > d * v && as_outlier < c ? as_outlier : c;
        }
    }
    for (Index k = nodes, next = -1; k-- > 0;) {
        const double* cost = costs + k * levels;
        double least = INFINITY;
        Index best = 0;
        for (Index l = 0; l < levels && (next < 0 || l <= next + job.most_fall[k + 1]); ++l) {
            const double c = cost[l] + (next < 0 ? 0 : job.step_price * fabs(double(l - next)));
            if (c < least - 1e-9) least = c, best = l;
        }
        next = best;
        const double v = level[best] * job.gain[first + k], known = job.known[first + k];
        job.variance[first + k] = v > job.clearly * known ? v : known;
    }
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(noise_path)(const nev::NoisePaths* job) {
    nev::Scratch scratch(job->scratch);
    double *level = scratch.take(job->n_levels), *costs = scratch.take(job->n_levels * job->n_nodes);
    for (nev::Index s = 0; s < job->n_spectra; ++s) nev::trace(*job, s, level, costs);
}
