// The bumps' Green's functions and the data, in the directions that the bumps span.
// `smoothing/members/bumps.py` has the equations.
#include "../columns.h"
#include "../number.h"

namespace nev {

struct BumpSystems {
    Index n_spectra, n_nodes, n_bumps, n_poles, n_free, n_mixed;
    const Number<double>* poles;     // (poles) in scales
    const Number<double>* residues;  // (bumps, poles)
    const Index (*near)[2];          // (bumps) the range of poles on which each has its weight
    const double* mixing;            // (mixed, bumps)
    const double *wn, *scale;        // (nodes) and (spectra)
    const double* weight;            // (spectra, nodes)
    const double* given;             // (spectra, free + 1, 2 nodes) the free terms and f, weighted
    double* turned;  // (spectra, free + bumps + 1, directions): free + mixed, or 2 nodes if fewer
    double* scratch;
};

namespace {

// Each bump's weighted f(i wn), real and imaginary parts in turn. Its mirror image has -conj(f).
void transform(const BumpSystems& job, Index s, double* green, double* kernel, Index rows) {
    const Index half = (job.n_bumps + 1) / 2;
    for (Index p = 0; p < job.near[half - 1][1]; ++p) {
        double *plain = kernel + 2 * p * rows, *times_i = plain + rows;
        const Number<double> pole = job.poles[p] * job.scale[s];
        for (Index k = 0; k < job.n_nodes; ++k) {
            const Number<double> gap{-pole.re, job.wn[k] - pole.im};
            const auto term = gap.conj() * (job.weight[s * job.n_nodes + k] / gap.norm());
            plain[2 * k] = times_i[2 * k + 1] = term.re;
            plain[2 * k + 1] = term.im, times_i[2 * k] = -term.im;
        }
    }
    for (Index j = 0; j < half; ++j) {
        double *own = green + j * rows, *image = green + (job.n_bumps - 1 - j) * rows;
        const auto [first, end] = job.near[j];
        const double* factors = &job.residues[j * job.n_poles + first].re;
        subtract(own, factors, kernel + 2 * first * rows, 2 * (end - first), rows);
        for (Index k = 0; k < rows; k += 2) image[k] = -own[k], image[k + 1] = own[k + 1];
    }
}

// `matrix` has the free terms, the random sums of bumps, the bumps and the data.
void turn(const BumpSystems& job, Index s, double* matrix, double* kernel, double* work, Index rows) {
    const Index values = 2 * job.n_nodes, spanning = job.n_free + job.n_mixed;
    const Index count = spanning + job.n_bumps + 1;
    const Index directions = spanning < values ? spanning : values;
    double* green = matrix + spanning * rows;
    __builtin_memset(matrix, 0, count * rows * sizeof(double));
    for (Index j = 0; j <= job.n_free; ++j)
        __builtin_memcpy(matrix + (j < job.n_free ? j : count - 1) * rows,
                         job.given + (s * (job.n_free + 1) + j) * values, values * sizeof(double));
    transform(job, s, green, kernel, rows);
    for (Index j = 0; j < job.n_mixed; ++j)
        subtract(matrix + (job.n_free + j) * rows, job.mixing + j * job.n_bumps, green, job.n_bumps,
                 rows);
    triangulate(matrix, count, directions, rows, work);
    double* to = job.turned + s * (count - job.n_mixed) * directions;
    for (Index j = 0; j < count - job.n_mixed; ++j)
        __builtin_memcpy(to + j * directions, matrix + (j < job.n_free ? j : j + job.n_mixed) * rows,
                         directions * sizeof(double));
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(bumps)(const nev::BumpSystems* job) {
    nev::Scratch scratch(job->scratch);
    const nev::Index rows = nev::padded(2 * job->n_nodes);
    const nev::Index count = job->n_free + job->n_mixed + job->n_bumps + 1;
    double *matrix = scratch.take(count * rows), *kernel = scratch.take(2 * job->n_poles * rows);
    double* work = scratch.take(rows);
    __builtin_memset(kernel, 0, 2 * job->n_poles * rows * sizeof(double));
    for (nev::Index s = 0; s < job->n_spectra; ++s) nev::turn(*job, s, matrix, kernel, work, rows);
}
