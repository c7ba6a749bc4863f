// The CPU entries for fitted functions: their blend on a grid, and each one's own values.
#include "blend.h"

#include "lanes.h"

namespace nev {

struct Values {
    Index n_spectra, n_points, n_forms;
    const Complex<double>* z;  // (n_spectra, n_points)
    const Form* forms;         // (n_spectra, n_forms)
    const Term* terms;
    Complex<double>* f;  // (n_spectra, n_forms, n_points); left alone for a form without terms
};

}  // namespace nev

NEV_ENTRY_OF(values)(const nev::Values* job) {
    using namespace nev;
    for (Index k = 0; k < job->n_spectra; ++k)
        for (Index i = 0; i < job->n_points; i += NEV_LANES) {
            const Index left = job->n_points - i;
            const Complex<Real> z = load(job->z + k * job->n_points + i, left);
            for (Index e = k * job->n_forms; e < (k + 1) * job->n_forms; ++e)
                if (job->forms[e].n_terms > 0)
                    store(job->f + e * job->n_points + i,
                          interleaved(value(job->forms[e], job->terms, z)), left);
        }
}

NEV_ENTRY_OF(blend)(const nev::Blends* job) {
    using namespace nev;
    for (Index k = 0; k < job->n_spectra; ++k) {
        for (Index i = 0; i < job->n_points; i += NEV_LANES) {
            const Index left = job->n_points - i, in = k * job->n_points + i, to = k * job->stride + i;
            const Complex<Real> z = load(job->z + i, left);
            const Complex<Real> f0 = load(job->f0 + in, left);
            const Point<Real> out =
                blend(*job, k, z, f0, load(job->centre + in, left), load(job->radius + in, left));
            store(job->green + to, interleaved(out.green), left);
            store(job->rho + to, out.rho, left);
            store(job->lower + to, out.lower, left);
            store(job->upper + to, out.upper, left);
            store(job->uncertainty + to, out.uncertainty, left);
            store(job->moved + in, out.moved, left);
        }
        for (Index strand = 0; strand < STRANDS; ++strand) integrate(*job, k, strand);
    }
}
