// Non-negative least squares for a batch of systems, by Lawson and Hanson's active-set method.
// See `fitting/nonnegative.py`.
#include "../columns.h"

namespace nev {

struct Systems {
    Index n_systems, n_columns, n_rows;
    const double* columns;  // (systems, columns + 1, rows) the last is the right-hand side
    double* x;              // (systems, columns) a feasible start on entry
    double* scratch;
};

namespace {

// The system, turned so that the free columns, in their `order`, form an upper triangle.
struct Triangle {
    Index n, m, length, n_free = 0;
    double *a, *mirror, *trial, *sizes;
    Index* order;

    Triangle(Scratch& scratch, const Systems& job)
        : n(job.n_columns), m(job.n_rows), length(padded(m)), a(scratch.take((n + 1) * length)),
          mirror(scratch.take(length)), trial(scratch.take(length)), sizes(scratch.take(n)),
          order(reinterpret_cast<Index*>(scratch.take(n + 1))) {}

    double* column(Index place) const { return a + order[place] * length; }

    void exchange(Index i, Index j) const {
        const Index kept = order[i];
        order[i] = order[j], order[j] = kept;
    }

    // Copies the part of a column below the triangle to `mirror`, and returns where it starts.
    Index lower_part(Index place) const {
        const Index start = n_free / 8 * 8;
        for (Index k = start; k < length; k += 8) at(mirror, k) = at(column(place), k);
        for (Index k = start; k < n_free; ++k) mirror[k] = 0;
        return start;
    }

    // Frees a column by a Householder reflection, unless it depends on those that are free.
    bool release(Index place) {
        if (n_free == m) return false;
        const Index start = lower_part(place), rows = length - start;
        double* v = mirror + start;
        const double size = copysign(sqrt(dot(v, v, rows)), mirror[n_free]);
        if (!(fabs(size) > 1e-15 * sizes[order[place]])) return false;
        exchange(place, n_free);
        const double factor = -1 / (size * (mirror[n_free] += size));
        for (Index j = n_free + 1; j <= n; ++j)
            add(column(j) + start, factor * dot(v, column(j) + start, rows), v, rows);
        for (Index k = n_free; k < m; ++k) column(n_free)[k] = 0;
        column(n_free)[n_free] = -size;
        return ++n_free;
    }

    // Binds a free column to zero, and restores the triangle by Givens rotations.
    void bind(Index place) {
        for (Index i = place; i < n_free - 1; ++i) {
            exchange(i, i + 1);
            const double s = column(i)[i], t = column(i)[i + 1], size = sqrt(s * s + t * t);
            const double cosine = s / size, sine = t / size;
            for (Index j = i; j <= n; ++j) {
                double* c = column(j) + i;
                const double upper = cosine * c[0] + sine * c[1];
                c[1] = cosine * c[1] - sine * c[0], c[0] = upper;
            }
            column(i)[i + 1] = 0;
        }
        --n_free;
    }

    void solve_free() const {
        for (Index k = 0; k < length; k += 8) at(trial, k) = at(column(n), k);
        for (Index i = n_free - 1; i >= 0; --i) {
            const double x = trial[i] / column(i)[i];
            add(trial, -x, column(i), padded(i));
            trial[i] = x;
        }
    }

    // Moves x towards the least squares of the free columns, and binds those that reach zero.
    void descend(double* x) {
        for (;;) {
            solve_free();
            double step = 1;
            Index blocking = -1;
            for (Index i = 0; i < n_free; ++i) {
                if (trial[i] > 0) continue;
                const double reach = x[order[i]] / (x[order[i]] - trial[i] + 1e-300);
                if (reach <= step) step = reach, blocking = i;
            }
            for (Index i = 0; i < n_free; ++i)
                x[order[i]] = fmax(x[order[i]] + step * (trial[i] - x[order[i]]), 0);
            if (blocking < 0) return;
            x[order[blocking]] = 0, bind(blocking);
        }
    }

    // The bound column that lowers the residual most steeply, or -1.
    Index steepest() const {
        const Index start = lower_part(n), rows = length - start;
        double* residual = mirror + start;
        double best = 1e-15 * sqrt(dot(residual, residual, rows));
        Index found = -1;
        for (Index j = n_free; j < n; ++j) {
            const double slope = dot(residual, column(j) + start, rows) / sizes[order[j]];
            if (slope > best) best = slope, found = j;
        }
        return found;
    }

    void solve(const double* columns, double* x) {
        for (Index j = 0; j <= n; ++j) {
            order[j] = j;
            for (Index k = 0; k < length; ++k) column(j)[k] = k < m ? columns[j * m + k] : 0;
            if (j < n) sizes[j] = sqrt(dot(column(j), column(j), length));
        }
        n_free = 0;
        for (Index j = 0; j < n; ++j)
            if (x[j] > 0 && !release(j)) x[j] = 0;
        descend(x);
        for (Index round = 0; round < 6 * n; ++round) {
            const Index next = steepest();
            if (next < 0 || !release(next)) return;
            descend(x);
        }
    }
};

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(nonnegative)(const nev::Systems* job) {
    nev::Scratch scratch(job->scratch);
    nev::Triangle triangle(scratch, *job);
    for (nev::Index s = 0; s < job->n_systems; ++s)
        triangle.solve(job->columns + s * (job->n_columns + 1) * job->n_rows,
                       job->x + s * job->n_columns);
}
