// The CPU entry of the disks. It is compiled once for each instruction set: NEV_BUILD names that
// and NEV_LANES is the number of doubles in a vector. All builds give the same bits.
#include "batch.h"
#include "lanes.h"

namespace nev {
namespace {

// Points are taken a tile at a time, so that the tile's Blaschke factors, which the whole
// batch shares, stay in cache.
constexpr Index TILE = 64;

void tile(const Batch& batch, Index start, Index count) {
    auto* factors = reinterpret_cast<ComplexDD<Real>*>(batch.scratch);
    Complex<Real> z[TILE / NEV_LANES];
    const Index vectors = (count + NEV_LANES - 1) / NEV_LANES;
    for (Index v = 0; v < vectors; ++v) {
        z[v] = load(batch.z + start + v * NEV_LANES, count - v * NEV_LANES);
        for (Index j = 0; j < batch.n_nodes; ++j)
            factors[v * batch.n_nodes + j] = blaschke(z[v], batch.nodes[j].hi, batch.nodes[j].lo);
    }
    for (Index k = 0; k < batch.n_spectra; ++k) {
        for (Index v = 0; v < vectors; ++v) {
            const Step* steps = batch.steps + k * batch.max_steps;
            Disk<Real> out = evaluate(z[v], batch.plans[k], batch.levels + k * batch.max_levels,
                                      steps, factors + v * batch.n_nodes);
            const Index at = k * batch.n_points + start + v * NEV_LANES;
            const Index left = count - v * NEV_LANES;
            store(batch.f0 + at, interleaved(out.f0), left);
            store(batch.s + at, interleaved(out.s), left);
            store(batch.p + at, interleaved(out.p), left);
            store(batch.centre + at, interleaved(out.centre), left);
            store(batch.radius + at, out.radius, left);
        }
    }
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(disks)(const nev::Batch* batch) {
    for (nev::Index start = 0; start < batch->n_points; start += nev::TILE) {
        const nev::Index left = batch->n_points - start;
        nev::tile(*batch, start, left < nev::TILE ? left : nev::TILE);
    }
}
