// The Pick scan in float64. `interpolation/scan.py` has the equations and names the arrays.
#include "../columns.h"
#include "../number.h"

namespace nev {

struct Scans {
    Index n_spectra, n_nodes, pivot;
    double margin;
    const double* wn;                     // (nodes)
    const Number<double>*miss, *s, *p;    // (spectra, nodes)
    const double *m, *sigma;              // (spectra, nodes)
    Index* order;                         // (spectra, nodes)
    double* gaps;                         // (spectra, nodes)
    Index *count, *marginal;              // (spectra)
    double *phi_error, *violation;        // (spectra)
    double* scratch;                      // (nodes, 12)
};

namespace {

using One = Number<double>;

// The Weyl disk at a node that has not been taken, with its datum.
struct WeylDisk {
    One miss, s, p;
    double m, sigma, w;
    Index node;
    double distance;  // of the datum from the rim, in standard errors; negative outside

    // The datum's t is miss / below.
    One below() const { return s - p * miss; }

    void measure() {
        const double reach = sqrt(s.norm()) + sqrt((miss * m + s * p.conj()).norm());
        distance = (below().norm() - miss.norm()) / (reach * sigma);
        if (distance != distance) distance = 0;
    }

    // How far an error in the datum moves its t; infinite if it may move it anywhere. An error
    // that is large beside the disk leaves t unknown, wherever the datum happens to fall.
    double t_error(double error) const {
        const double size = hypot(s.re, s.im);
        const double moved = error * size / (below().norm() - (p * error).norm());
        return moved > 0 ? fmax(moved, error * m / size) : INFINITY;
    }

    // The Schur step with this phi at the node i w_j.
    void shrink(One phi, double gap, double w_j) {
        const double b = (w - w_j) / (w + w_j);
        const One turned = One{1, 0} + p * phi;
        const double factor = 1 / turned.norm();
        const One inverse = turned.conj() * factor;
        s = s * inverse;
        miss = miss - s * phi;
        s = s * inverse * (b * gap);
        m = (1 - b * b) + b * b * gap * m * factor;
        p = (p + phi.conj()) * b * inverse;
    }
};

void judge_the_rest(const Scans& job, Index row, const WeylDisk* disks, Index left) {
    job.marginal[row] = 0, job.phi_error[row] = INFINITY, job.violation[row] = 0;
    for (const WeylDisk* disk = disks; disk < disks + left; ++disk) {
        job.violation[row] = fmax(job.violation[row], -disk->distance);
        const double error = disk->t_error(job.margin * disk->sigma);
        if (disk->distance > -job.margin && error < job.phi_error[row])
            job.marginal[row] = disk->node, job.phi_error[row] = error;
    }
}

void scan(const Scans& job, Index row, WeylDisk* disks) {
    const Index first = row * job.n_nodes;
    Index left = job.n_nodes, taken = 0;
    for (Index k = 0, at = first; k < left; ++k, ++at)
        disks[k] = {job.miss[at], job.s[at], job.p[at], job.m[at], job.sigma[at], job.wn[k], k, 0};
    for (; left > 0; ++taken) {
        Index best = 0;
        for (Index k = 0; k < (job.pivot ? left : 1); ++k) {
            disks[k].measure();
            if (disks[k].distance > disks[best].distance) best = k;
        }
        if (!(disks[best].distance > job.margin)) break;
        const One phi = disks[best].miss / disks[best].below();
        const double gap = 1 - phi.norm(), w = disks[best].w;
        job.order[first + taken] = disks[best].node, job.gaps[first + taken] = gap;
        --left;
        for (Index k = best; k < left; ++k) disks[k] = disks[k + 1];
        for (Index k = 0; k < left; ++k) disks[k].shrink(phi, gap, w);
    }
    job.count[row] = taken;
    for (Index k = 0; k < left; ++k) disks[k].measure();
    judge_the_rest(job, row, disks, left);
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(scan)(const nev::Scans* job) {
    for (nev::Index row = 0; row < job->n_spectra; ++row)
        nev::scan(*job, row, reinterpret_cast<nev::WeylDisk*>(job->scratch));
}
