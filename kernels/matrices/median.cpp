// The geometric median of a few vectors at each point, by Weiszfeld's iteration. See
// `matrices/consensus.py`.
#include "../columns.h"

namespace nev {

struct Median {
    Index n_members, n_points, length, n_rounds;
    const double* values;  // (members, points, length)
    double* median;        // (points, length)
    double* weights;       // (points, members)
    double* scratch;       // (members + 2, length + 8) and 8 more
};

namespace {

constexpr Index MOST_MEMBERS = 8;  // one lane each
constexpr double NEAR = 1e-12;     // of the mean distance: keeps the weights finite

NEV_INLINE double& item(Vector& x, Index k) { return reinterpret_cast<double*>(&x)[k]; }

NEV_INLINE Vector root(Vector x) {
    for (Index k = 0; k < MOST_MEMBERS; ++k) item(x, k) = sqrt(fabs(item(x, k)));
    return x;
}

// From the members' scalar products. Those that are not `present` have zeros there.
Vector weigh(Vector* gram, Vector present, Index count, Index rounds) {
    Vector squares{}, distances{};
    for (Index k = 0; k < count; ++k) item(squares, k) = item(gram[k], k);
    for (Index k = 0; k < count; ++k)
        distances += item(present, k) * root(squares + all(item(squares, k)) - 2 * gram[k]);
    const double unit = total(present * distances);
    if (!(unit > 0)) return (1 / total(present)) * present;
    distances = (1 / unit) * distances + all(NEAR);
    Vector weights = present / (distances * distances);
    for (Index round = 0; round < rounds; ++round) {
        weights = (1 / total(weights)) * weights;
        Vector pulled{};
        for (Index k = 0; k < count; ++k) pulled += item(weights, k) * gram[k];
        const Vector away = squares - 2 * pulled + all(total(weights * pulled));
        weights = present / ((1 / unit) * root(away) + all(NEAR));
    }
    return (1 / total(weights)) * weights;
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(median)(const nev::Median* job) {
    using namespace nev;
    const Index count = job->n_members, length = job->length, room = padded(length);
    double* offsets = Scratch(job->scratch).take((count + 1) * room);
    double* sum = offsets + count * room;
    for (Index k = 0; k < (count + 1) * room; ++k) offsets[k] = 0;
    for (Index point = 0; point < job->n_points; ++point) {
        // Against the first member, so that the products do not cancel.
        const double* first = job->values + point * length;
        Vector gram[MOST_MEMBERS] = {}, present{};
        for (Index e = 0; e < count; ++e) {
            double* own = offsets + e * room;
            const double* values = first + e * job->n_points * length;
            for (Index k = 0; k < length; ++k) own[k] = values[k] - first[k];
            item(present, e) = isfinite(dot(own, own, room));
            for (Index k = 0; k < length && !item(present, e); ++k) own[k] = 0;
            for (Index f = 0; f <= e; ++f)
                item(gram[e], f) = item(gram[f], e) = dot(own, offsets + f * room, room);
        }
        Vector weights = weigh(gram, present, count, job->n_rounds);
        for (Index k = 0; k < length; ++k) sum[k] = first[k];
        for (Index e = 0; e < count; ++e) {
            add(sum, item(weights, e), offsets + e * room, room);
            job->weights[point * count + e] = item(weights, e);
        }
        for (Index k = 0; k < length; ++k) job->median[point * length + k] = sum[k];
    }
}
