// Each spectrum's chain of Schur steps. `interpolation/chains.py` names the arrays.
#include <string.h>

#include "../columns.h"
#include "schur.h"

namespace nev {

enum Rule : Index { PLANNED, PREFIX, ALL };
enum Outcome : Index { PASSED, PICK_FAILED, UNDECIDED };

struct Request {
    Index rule, count, n_safe, unique;
    double phi_error, constant, gain;
    Index n_levels;
};

struct Chain {
    Index outcome, n_safe, n_steps, n_nodes;
    Step marginal;
};

struct Chains {
    void* library;
    char* missing;  // (64) what that library lacks, if anything
    Index bits, n_spectra, n_nodes, most, max_levels;
    Reals wn;                 // (nodes)
    Reals g;                  // (spectra, most, 2) at the nodes of `order`
    Reals levels;             // (spectra, max_levels, 2) a and beta
    const Index* order;       // (spectra, most)
    const Request* requests;  // (spectra)
    Chain* chains;            // (spectra)
    Step* steps;              // (spectra, most + 1)
    Index* zeros;
};

namespace {

constexpr double RIM = 1e-14;     // 1 - |phi|^2 below which phi counts as on the unit circle
constexpr Index NOISY_NODES = 2;  // the last nodes before the Pick test fails mostly carry noise
constexpr Step IDENTITY{0, 0, 0, 0, 1, CONSTANT};

Index least(Index a, Index b) { return a < b ? a : b; }

struct Builder {
    const Chains& job;
    const Flint& flint;
    Recursion& schur;
    const Balls& work;  // two balls
    Index row;

    const Request& request = job.requests[row];
    const Index* order = job.order + row * job.most;
    Chain& chain = job.chains[row];
    Step* steps = job.steps + row * (job.most + 1);

    // The step for the next node, from what the moment levels leave of f = constant - G:
    // f_(l+1) = a_l - i w - beta_l / f_l.
    Step propose() {
        const Index node = order[schur.length], at = 2 * (row * job.most + schur.length);
        Acb *f = work + 0, *term = work + 1;
        job.g.get(flint, &f->re, at);
        job.g.get(flint, &f->im, at + 1);
        flint.acb_set_d_d(term, request.constant, 0);
        flint.acb_sub(f, term, f, job.bits);
        for (Index l = 0; l < request.n_levels; ++l) {
            const Index level = 2 * (row * job.max_levels + l);
            job.levels.get(flint, &term->re, level + 1);
            flint.arb_set_d(&term->im, 0);
            flint.acb_div(f, term, f, job.bits);
            job.levels.get(flint, &term->re, level);
            job.wn.get(flint, &term->im, node);
            flint.acb_conj(term, term);
            flint.acb_sub(f, term, f, job.bits);
        }
        schur.propose(node, f, request.gain);
        return schur.step(node);
    }

    void accept(const Step& step) {
        steps[schur.length] = step;
        schur.accept(step.node);
    }

    // A unique solution: the free function is a constant of modulus one.
    void end_on_rim() {
        schur.move_to_rim(0);
        steps[schur.length] = schur.step(CONSTANT);
        steps[schur.length].gap = 0;
        chain.n_nodes = chain.n_steps = schur.length + 1;
    }

    void end_as_the_paper() {
        chain.n_nodes = chain.n_steps = schur.length;
        if (schur.length == 0 || schur.undecided) return;
        schur.propose_reversal();
        steps[chain.n_steps++] = schur.step(CONSTANT);
    }

    // The first `count` nodes; then, for the band, the marginal one with its phi pulled inside.
    void planned() {
        while (schur.length < request.count) {
            const Step step = propose();
            if (schur.undecided || !(step.gap > RIM)) return end_as_the_paper();
            accept(step);
        }
        if (request.phi_error < 1) {
            chain.marginal = propose();
            if (!(hypot(chain.marginal.re_hi, chain.marginal.im_hi) < 1 - request.phi_error)) {
                schur.move_to_rim(request.phi_error);
                chain.marginal = schur.step(chain.marginal.node);
            }
            if (request.unique) return end_on_rim();
            accept(chain.marginal);
        }
        end_as_the_paper();
    }

    // The nodes up to the first that fails the Pick test, or through all of them.
    void ascending() {
        while (schur.length < request.count) {
            const Index k = schur.length;
            const Step step = propose();
            if (schur.undecided) return;
            if (chain.outcome == PASSED && step.gap <= RIM) {
                if (step.gap >= -RIM) return end_on_rim();
                chain.n_safe = least(chain.n_safe, k > NOISY_NODES ? k - NOISY_NODES : least(k, 1));
                if (request.rule == PREFIX) break;
                chain.outcome = PICK_FAILED;
            }
            accept(step);
        }
        end_as_the_paper();
    }

    void build() {
        schur.length = 0, schur.undecided = false;
        chain = {PASSED, request.n_safe, 0, 0, IDENTITY};
        request.rule == PLANNED ? planned() : ascending();
        chain.n_safe = least(chain.n_safe, schur.length);
        if (schur.undecided) chain = {UNDECIDED, 0, 0, 0, IDENTITY};
    }
};

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(chains)(const nev::Chains* job) {
    nev::Flint flint;
    if (const char* missing = flint.load(job->library)) {
        strncpy(job->missing, missing, 63);
        return;
    }
    nev::Recursion schur(flint, job->bits, job->wn, job->n_nodes, job->most, job->zeros);
    const nev::Balls work(flint, 2);
    for (nev::Index row = 0; row < job->n_spectra; ++row)
        nev::Builder{*job, flint, schur, work, row}.build();
}
