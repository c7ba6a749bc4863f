// The Schur recursion in ball arithmetic. `interpolation/chains.py` has the equations.
#pragma once

#include <math.h>

#include "../abcd.h"
#include "flint.h"

namespace nev {
namespace {

constexpr Index CONSTANT = -1;  // the node of a step that is a constant map

class Recursion {
public:
    Index length = 0;       // steps that have been accepted
    bool undecided = false;  // a ball has grown too wide: more bits are needed

    // For at most `most` steps on `n_nodes` frequencies. `zeros` is scratch memory:
    // most + n_nodes words, and then n_nodes^2 bytes.
    Recursion(const Flint& flint, long bits, Reals wn, Index n_nodes, Index most, Index* zeros)
        : flint(flint), bits(bits), wn(wn), n_nodes(n_nodes), nodes(zeros),
          factors(reinterpret_cast<Acb**>(zeros + most)),
          known(reinterpret_cast<char*>(zeros + most + n_nodes)), phis(flint, most + 1),
          conjugates(flint, most + 1), work(flint, 5) {}

    ~Recursion() {
        for (Index k = 0; k < n_nodes; ++k)
            if (factors[k]) flint._acb_vec_clear(factors[k], n_nodes);
    }

    // The coefficient that is not accepted yet.
    Acb* phi() const { return phis + length; }

    // Sets phi for the value f at `node`. lambda is carried as a ratio u / v, which leaves one
    // division for each node.
    void propose(Index node, const Acb* f, double gain) {
        Acb *u = work + 0, *v = work + 1, *next = work + 2;
        flint.acb_set_d_d(next, 0, gain);
        flint.acb_sub(u, f, next, bits);
        flint.acb_add(v, f, next, bits);
        for (Index j = 0; j < length; ++j) {
            add_product(next, v, -1, conjugates + j, phis + j, u);
            add_product(u, u, -1, phis + j, conjugates + j, v);
            flint.acb_mul_arb(v, next, factor(nodes[j], node), bits);
        }
        divide(u, v);
    }

    void accept(Index node) {
        flint.acb_conj(conjugates + length, phi());
        nodes[length++] = node;
    }

    // Moves phi along its ray to the modulus 1 - gap.
    void move_to_rim(double gap) {
        Acb* modulus = work + 0;
        flint.acb_set_d_d(modulus, 1, gap);
        flint.arb_sub(&modulus->re, &modulus->re, &modulus->im, bits);
        flint.acb_sgn(phi(), phi(), bits);
        flint.acb_mul_arb(phi(), phi(), &modulus->re, bits);
    }

    // Sets phi to the constant t at which the steps give the paper's t = 0 function, for which the
    // lowest node is last. After a high node instead, the true t hugs the rim, where no smooth
    // basis can follow it.
    //
    // The products of the factors from the lowest node on, in this order and reversed, differ by a
    // constant map [[1, t], [conj t, 1]] on the right. The reversed one ends with the lowest node,
    // so its first column vanishes there: t = -conj(c / d), for the bottom row (c, d) of the later
    // factors at that node. This saves a second recursion.
    void propose_reversal() {
        Index lowest = 0;
        for (Index j = 1; j < length; ++j) lowest = nodes[j] < nodes[lowest] ? j : lowest;
        Acb *c = work + 0, *d = work + 1, *next = work + 2;
        flint.acb_set_d_d(c, 0, 0);
        flint.acb_set_d_d(d, 1, 0);
        for (Index j = lowest + 1; j < length; ++j) {
            add_product(next, c, 1, conjugates + j, phis + j, d);
            add_product(d, d, 1, phis + j, conjugates + j, c);
            flint.acb_mul_arb(c, next, factor(nodes[j], nodes[lowest]), bits);
        }
        divide(c, d);
        flint.arb_neg(&phi()->re, &phi()->re);
    }

    // phi in double-double.
    Step step(Index node) const {
        Acb* rest = work + 0;
        const double re = flint.nearest(phi()->re), im = flint.nearest(phi()->im);
        flint.acb_set_d_d(rest, re, im);
        flint.acb_sub(rest, phi(), rest, bits);
        Step step{re, flint.nearest(rest->re), im, flint.nearest(rest->im), 1 - (re * re + im * im),
                  node};
        if (fabs(step.gap) < 0.01) {
            flint.arb_set_d(&rest->re, 1);
            flint.arb_dot(&rest->re, &rest->re, 1, &phi()->re, 1, &phi()->re, 1, 2, bits);
            step.gap = flint.nearest(rest->re);
        }
        return step;
    }

private:
    const Flint& flint;
    long bits;
    Reals wn;
    Index n_nodes, *nodes;
    Acb** factors;  // for each k, b_jk in the real parts
    char* known;    // (n_nodes, n_nodes) which of them have been computed
    Balls phis, conjugates, work;

    // sum = start + sign x y, given x and its conjugate. Two real dot products are FLINT's quickest
    // way to it. `sum` may be `start`.
    void add_product(Acb* sum, const Acb* start, int sign, const Acb* x, const Acb* conj_x,
                     const Acb* y) const {
        flint.arb_dot(&sum->re, &start->re, sign < 0, &conj_x->re, 1, &y->re, 1, 2, bits);
        flint.arb_dot(&sum->im, &start->im, sign < 0, &x->re, 1, &y->im, -1, 2, bits);
    }

    void divide(const Acb* above, const Acb* below) {
        flint.acb_div(phi(), above, below, bits);
        undecided |= !(flint.radius(phi()->re) + flint.radius(phi()->im) <= 0x1p-106);
    }

    // b_jk, which all spectra share.
    const Arb* factor(Index j, Index k) {
        if (!factors[k]) factors[k] = flint._acb_vec_init(n_nodes);
        Acb* b = factors[k] + j;
        if (!known[k * n_nodes + j]) {
            Arb *w_j = &work[3].re, *w_k = &work[3].im, *sum = &work[4].re;
            wn.get(flint, w_j, j);
            wn.get(flint, w_k, k);
            flint.arb_add(sum, w_k, w_j, bits);
            flint.arb_sub(&b->re, w_k, w_j, bits);
            flint.arb_div(&b->re, &b->re, sum, bits);
            known[k * n_nodes + j] = 1;
        }
        return &b->re;
    }
};

}  // namespace
}  // namespace nev
