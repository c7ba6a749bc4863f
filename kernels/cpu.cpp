// The CPU entry of the disks. It is compiled once for each instruction set: NEV_BUILD names that
// and NEV_LANES is the number of doubles in a vector. All builds give the same bits.
#include "batch.h"
#include "bounds.h"
#include "chosen.h"
#include "lanes.h"

namespace nev {
namespace {

// Points are taken a tile at a time, so that the tile's Blaschke factors, which the whole
// batch shares, stay in cache.
constexpr Index TILE = 64;

constexpr int GROUP = 4, PAIR = 2;  // vectors whose bounds, and whose values, are in work at once

using Factors = const ComplexDD<Real>*;

NEV_INLINE bool all_positive(Real x) {
    bool positive = true;
    for (Index i = 0; i < NEV_LANES; ++i) positive &= lane(x, i) > 0;
    return positive;
}

void write(const Batch& batch, Index at, const Disk<Real>& out, Index left) {
    store(batch.f0 + at, interleaved(out.f0), left);
    store(batch.s + at, interleaved(out.s), left);
    store(batch.p + at, interleaved(out.p), left);
    store(batch.centre + at, interleaved(out.centre), left);
    store(batch.radius + at, out.radius, left);
}

// Both take spectrum k at the `count` points z, which are those from `start` on.
void all_functions(const Batch& batch, Index k, Index start, Index count, const Complex<Real>* z,
                   const Factors* factors) {
    const Level* levels = batch.levels + k * batch.max_levels;
    const Step* steps = batch.steps + k * batch.max_steps;
    for (Index v = 0; v * NEV_LANES < count; ++v)
        write(batch, k * batch.n_points + start + v * NEV_LANES,
              evaluate(z[v], batch.plans[k], levels, steps, factors[v]), count - v * NEV_LANES);
}

void one_function(const Batch& batch, Index k, Index start, Index count, const Complex<Real>* z,
                  const Factors* factors) {
    const Plan& plan = batch.plans[k];
    const Level* levels = batch.levels + k * batch.max_levels;
    const Step* steps = batch.steps + k * batch.max_steps;
    RoundedDisk<Real> group[GROUP];
    Complex<Real> f[PAIR];
    for (Index v = 0; v * NEV_LANES < count; ++v) {
        if (v % GROUP == 0) bound(group, z + v, plan, levels, steps, factors + v);
        const RoundedDisk<Real>& rough = group[v % GROUP];
        Disk<Real> out = bounds(rough.c, Lanes<Real>::root(rough.r2));
        if (!all_positive(leeway(rough))) {
            const Disk<Real> exact = exact_bounds(z[v], plan, levels, steps, factors[v]);
            const auto good = leeway(rough) > 0.0;
            out = bounds<Real>({good ? out.centre.re : exact.centre.re,
                                good ? out.centre.im : exact.centre.im},
                               good ? out.radius : exact.radius);
        }
        if (plan.n_steps != BOUNDS_ONLY) {
            if (v % PAIR == 0) {
                for (int i = 0; i < PAIR; ++i)
                    f[i] = free_function(batch.series + k * batch.n_series, batch.n_series, z[v + i]);
                apply<PAIR>(f, z + v, plan, levels, steps, factors + v);
            }
            out.f0 = f[v % PAIR];
        }
        write(batch, k * batch.n_points + start + v * NEV_LANES, out, count - v * NEV_LANES);
    }
}

void tile(const Batch& batch, Index start, Index count) {
    Complex<Real> z[TILE / NEV_LANES];
    Factors factors[TILE / NEV_LANES];
    // The last group is filled with copies of the last point.
    for (Index v = 0; v * NEV_LANES < count || v % GROUP; ++v) {
        const Index first = v * NEV_LANES < count ? v * NEV_LANES : count - 1;
        auto* own = reinterpret_cast<ComplexDD<Real>*>(batch.scratch) + v * batch.n_nodes;
        z[v] = load(batch.z + start + first, count - first), factors[v] = own;
        for (Index j = 0; j < batch.n_nodes; ++j)
            own[j] = blaschke(z[v], batch.nodes[j].hi, batch.nodes[j].lo);
    }
    const auto spectrum = batch.n_series == ALL_FUNCTIONS ? all_functions : one_function;
    for (Index k = 0; k < batch.n_spectra; ++k) spectrum(batch, k, start, count, z, factors);
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(disks)(const nev::Batch* batch) {
    for (nev::Index start = 0; start < batch->n_points; start += nev::TILE) {
        const nev::Index left = batch->n_points - start;
        nev::tile(*batch, start, left < nev::TILE ? left : nev::TILE);
    }
}
