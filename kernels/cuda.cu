// The CUDA entry, compiled at run time by NVRTC. `disks/cuda_launch.py` and
// `evaluation/cuda.py` launch it.
//
// The kernels work on the points [start, start + count), one thread for each, in blocks of
// NEV_BLOCK. Along y they stride over nodes or spectra, so that any batch fits the launch limits.
// A block works on one spectrum at a time: its threads take the same steps, whatever the node counts.
#include "batch.h"
#include "blend.h"
#include "bounds.h"
#include "chosen.h"

namespace nev {
namespace {

// The Blaschke factors of one point. The table is (n_nodes, 4, count), so that neighbouring
// threads touch neighbouring doubles.
struct Table {
    double* column;
    Index count;

    NEV_INLINE double& part(Index node, int k) const { return column[(4 * node + k) * count]; }

    NEV_INLINE ComplexDD<double> operator[](Index node) const {
        return {{part(node, 0), part(node, 1)}, {part(node, 2), part(node, 3)}};
    }

    NEV_INLINE void set(Index node, ComplexDD<double> b) const {
        part(node, 0) = b.re.hi, part(node, 1) = b.re.lo;
        part(node, 2) = b.im.hi, part(node, 3) = b.im.lo;
    }
};

// One spectrum's steps, staged in shared memory NEV_BLOCK at a time. All threads of a block must
// ask for the same steps, in rising order.
struct StagedSteps {
    const Step* all;
    Index n_steps;
    Step* window;
    Index end;  // the window holds the steps [end - NEV_BLOCK, end)

    NEV_INLINE const Step& operator[](Index j) {
        if (j >= end) {
            __syncthreads();  // nobody still reads the old window
            if (j + threadIdx.x < n_steps) window[threadIdx.x] = all[j + threadIdx.x];
            end = j + NEV_BLOCK;
            __syncthreads();
        }
        return window[j - (end - NEV_BLOCK)];
    }
};

// One 16-byte store in place of two of 8 bytes.
NEV_INLINE void store(Complex<double>* to, Complex<double> value) {
    struct alignas(16) Pair {
        double re, im;
    };
    *reinterpret_cast<Pair*>(to) = {value.re, value.im};
}

NEV_INLINE void write(const Batch& batch, Index at, const Disk<double>& out) {
    store(batch.f0 + at, out.f0);
    store(batch.s + at, out.s);
    store(batch.p + at, out.p);
    store(batch.centre + at, out.centre);
    batch.radius[at] = out.radius;
}

NEV_INLINE Index own_point() { return Index(blockIdx.x) * NEV_BLOCK + threadIdx.x; }

}  // namespace

extern "C" __global__ void __launch_bounds__(NEV_BLOCK)
    nev_blaschke(const Batch batch, const Index start, const Index count) {
    const Index i = own_point();
    if (i >= count) return;
    const Complex<double> z = batch.z[start + i];
    const Table table = {batch.scratch + i, count};
    for (Index node = blockIdx.y; node < batch.n_nodes; node += gridDim.y)
        table.set(node, blaschke(z, batch.nodes[node].hi, batch.nodes[node].lo));
}

extern "C" __global__ void __launch_bounds__(NEV_BLOCK)
    nev_disks(const Batch batch, const Index start, const Index count) {
    __shared__ Step window[NEV_BLOCK];
    // Threads past the end repeat the last point: they must still stage steps and meet barriers.
    const bool writes = own_point() < count;
    const Index i = writes ? own_point() : count - 1;
    const Complex<double> z = batch.z[start + i];
    const Table table = {batch.scratch + i, count};
    for (Index k = blockIdx.y; k < batch.n_spectra; k += gridDim.y) {
        const Plan& plan = batch.plans[k];
        StagedSteps steps = {batch.steps + k * batch.max_steps, plan.n_steps, window, 0};
        const Disk<double> out =
            evaluate(z, plan, batch.levels + k * batch.max_levels, steps, table);
        if (writes) write(batch, k * batch.n_points + start + i, out);
    }
}

// In place of `nev_disks`, once the free function is chosen. Its steps run backwards, unstaged.
// Asking for just one resident block lets ptxas take more registers, where it would spill.
extern "C" __global__ void __launch_bounds__(NEV_BLOCK, 1)
    nev_bounds(const Batch batch, const Index start, const Index count) {
    const Index i = own_point();
    if (i >= count) return;
    const Complex<double> z = batch.z[start + i];
    const Table table = {batch.scratch + i, count};
    for (Index k = blockIdx.y; k < batch.n_spectra; k += gridDim.y) {
        const Plan& plan = batch.plans[k];
        const Level* levels = batch.levels + k * batch.max_levels;
        const Step* steps = batch.steps + k * batch.max_steps;
        RoundedDisk<double> rough[1];
        bound(rough, &z, plan, levels, steps, &table);
        Disk<double> out = leeway(rough[0]) > 0
                               ? bounds(rough[0].c, Lanes<double>::root(rough[0].r2))
                               : exact_bounds(z, plan, levels, steps, table);
        if (plan.n_steps != BOUNDS_ONLY) {
            out.f0 = free_function(batch.series + k * batch.n_series, batch.n_series, z);
            apply<1>(&out.f0, &z, plan, levels, steps, &table);
        }
        write(batch, k * batch.n_points + start + i, out);
    }
}

// Takes the disks that `nev_bounds` left on the device. A block's threads read the same terms.
extern "C" __global__ void __launch_bounds__(NEV_BLOCK, 1)
    nev_blend(const Blends job, const Index start, const Index count) {
    if (own_point() >= count) return;
    const Index i = start + own_point();
    for (Index k = blockIdx.y; k < job.n_spectra; k += gridDim.y) {
        const Index in = k * job.n_points + i, to = k * job.stride + i;
        const Point<double> out = blend(job, k, job.z[i], job.f0[in], job.centre[in], job.radius[in]);
        store(job.green + to, out.green);
        job.rho[to] = out.rho, job.lower[to] = out.lower, job.upper[to] = out.upper;
        job.uncertainty[to] = out.uncertainty, job.moved[in] = out.moved;
    }
}

// Here the threads are the strands [start, start + count) of the integrals.
extern "C" __global__ void __launch_bounds__(NEV_BLOCK)
    nev_integrate(const Blends job, const Index start, const Index count) {
    if (own_point() >= count) return;
    for (Index k = blockIdx.y; k < job.n_spectra; k += gridDim.y) integrate(job, k, start + own_point());
}

}  // namespace nev
