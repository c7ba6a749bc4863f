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

// The system, turned so that its first columns, the free ones, form an upper triangle. It is kept
// by rows: reflections and rotations then need no sums within a vector, and skip rows that are zero
// in their column, as most of those of a banded penalty are.
struct Triangle {
    Index n, m, width, n_free = 0, n_picked = 0;
    Index touched = 0;  // rows, from which on none has been changed
    double *a, *trial, *sizes, *slopes;
    Index* order;     // (n + 1) the number of the column at each place
    Index* ends;      // (n + 1) for each number, the row from which on it was given as zero
    double* entries;  // (m) those of one column that are not zero, below the triangle,
    double** picked;  // and their rows

    Triangle(Scratch& scratch, const Systems& job)
        : n(job.n_columns), m(job.n_rows), width(padded(n + 1)), a(scratch.take(m * width)),
          trial(scratch.take(width)), sizes(scratch.take(width)), slopes(scratch.take(width)),
          order(reinterpret_cast<Index*>(scratch.take(n + 1))),
          ends(reinterpret_cast<Index*>(scratch.take(n + 1))), entries(scratch.take(m)),
          picked(reinterpret_cast<double**>(scratch.take(m))) {}

    double* row(Index i) const { return a + i * width; }

    Index end(Index place) const { return larger(touched, ends[order[place]]); }
    static Index larger(Index i, Index j) { return i < j ? j : i; }

    // Picks the first row below the triangle, and those in which a column is not zero. Returns the
    // column's length there.
    double pick(Index place) {
        Index count = 1;
        picked[0] = row(n_free), entries[0] = picked[0][place];
        const Index step = width;
        for (double *x = row(n_free + 1), *last = row(end(place)); x < last; x += step)
            if (x[place] != 0) entries[count] = x[place], picked[count++] = x;
        n_picked = count;
        for (; count % 8; ++count) entries[count] = 0;
        return sqrt(dot(entries, entries, count));
    }

    // Calls use(k, sums, Count) with the products of the picked column and the columns from place k on.
    template <class Use>
    NEV_INLINE void with_products(Use use) const {
        const Index start = n_free / 8 * 8;
        in_groups((width - start) / 8, [&](Index first, auto group) {
            constexpr int N = group.value;
            const Index k = start + 8 * first;
            Vector sums[N] = {};
            for (Index i = 0; i < n_picked; ++i) {
                double* from = picked[i] + k;
                NEV_EACH_COLUMN sums[j] += entries[i] * at(from, 8 * j);
            }
            use(k, sums, group);
        });
    }

    // Frees a column by a Householder reflection, unless it depends on those that are free.
    bool release(Index place) {
        if (n_free == m) return false;
        const double length = pick(place), size = copysign(length, entries[0]);
        if (!(length > 1e-15 * sizes[order[place]])) return false;
        const double factor = -1 / (size * (entries[0] += size));
        with_products([this, factor](Index k, const Vector* sums, auto group) {
            constexpr int N = group.value;
            Vector step[N];
            NEV_EACH_COLUMN step[j] = factor * sums[j];
            for (Index i = 0, count = n_picked; i < count; ++i) {
                double *to = picked[i] + k, entry = entries[i];
                NEV_EACH_COLUMN at(to, 8 * j) += entry * step[j];
            }
        });
        for (Index i = 0; i < n_picked; ++i) picked[i][place] = 0;
        row(n_free)[place] = -size;
        touched = larger(end(place), n_free + 1);
        if (place != n_free) exchange(place, n_free, end(n_free));
        return ++n_free;
    }

    // Two columns, of which only the first `rows` may differ from zero.
    void exchange(Index j, Index k, Index rows) const {
        const Index number = order[j];
        order[j] = order[k], order[k] = number;
        for (double *x = a, *last = row(rows); x < last; x += width) {
            const double kept = x[j];
            x[j] = x[k], x[k] = kept;
        }
    }

    // Binds a free column to zero, and restores the triangle by Givens rotations.
    void bind(Index place) {
        for (Index i = place; i < n_free - 1; ++i) {
            double *upper = row(i), *lower = row(i + 1);
            const double s = upper[i + 1], t = lower[i + 1], size = sqrt(s * s + t * t);
            const double cosine = s / size, sine = t / size;
            for (Index k = place / 8 * 8; k < width; k += 8) {
                const Vector u = at(upper, k), l = at(lower, k);
                at(upper, k) = cosine * u + sine * l, at(lower, k) = cosine * l - sine * u;
            }
            lower[i + 1] = 0;
        }
        --n_free;
        for (Index i = 0; i <= n_free; ++i) move_back(row(i) + place, n_free - place);
        move_back(order + place, n_free - place);
    }

    // Moves x[0] behind the next `count` items.
    template <class Item>
    static NEV_INLINE void move_back(Item* x, Index count) {
        const Item first = x[0];
        __builtin_memmove(x, x + 1, count * sizeof(Item));
        x[count] = first;
    }

    // Each row's sum takes the newest unknowns last, so that it need not wait for them.
    void solve_free() const {
        for (Index k = 0; k < width; k += 8) at(trial, k) = Vector{};
        for (Index i = n_free - 1; i >= 0; --i) {
            const double* own = row(i);
            const Index far = padded(i + 5);
            double rest = own[n];
            if (far < n_free) rest -= dot(row(i) + far, trial + far, padded(n_free) - far);
            for (Index j = (far < n_free ? far : n_free) - 1; j > i; --j) rest -= own[j] * trial[j];
            trial[i] = rest * (1 / own[i]);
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
    Index steepest() {
        if (n_free == m) return -1;
        double best = 1e-15 * pick(n);
        with_products([this](Index k, const Vector* sums, auto group) {
            for (int j = 0; j < group.value; ++j) at(slopes, k + 8 * j) = sums[j];
        });
        Index found = -1;
        for (Index j = n_free; j < n; ++j) {
            const double slope = slopes[j] / sizes[order[j]];
            if (slope > best) best = slope, found = j;
        }
        return found;
    }

    void solve(const double* columns, double* x) {
        __builtin_memset(a, 0, m * width * sizeof(double));
        for (Index j = 0, step = width; j <= n; ++j) {
            const double* column = columns + j * m;
            double square = 0, *to = a + j;
            Index last = -1;
            for (Index i = 0, rows = m; i < rows; ++i)
                if (const double entry = column[i]; entry != 0)
                    to[i * step] = entry, square += entry * entry, last = i;
            order[j] = j, ends[j] = last + 1, sizes[j] = sqrt(square);
        }
        n_free = touched = 0;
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
