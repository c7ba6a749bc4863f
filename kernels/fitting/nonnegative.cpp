// Non-negative least squares for a batch of systems, by Lawson and Hanson's active-set method.
// See `fitting/nonnegative.py`.
#include "../columns.h"

namespace nev {

struct Systems {
    Index n_systems, n_columns, n_rows;
    const double* columns;    // (systems, columns + 1, rows) the last is the right-hand side
    const double (*band)[3];  // (systems, columns) more rows: row j has columns j - 1, j and j + 1
    const Index* sequence;    // (columns) in which those of the start are freed
    double* x;                // (systems, columns) a feasible start on entry
    double* scratch;
};

struct Staircases {
    Index n_systems, n_columns, n_rows;
    const Index* sequence;  // (columns) from the one that gets the fewest entries
    double* columns;        // (systems, columns + 1, rows)
    double* scratch;
};

namespace {

// The system, turned so that its first columns, the free ones, form an upper triangle. It is kept
// by rows, so that reflections and rotations need no sums within a vector. A row is taken in only
// when it is needed. What lies below the triangle is never read.
struct Triangle {
    Index n, m, width;
    Index lead;  // zeros before each row, so that it ends with a whole vector
    Index n_free, n_rows, n_dense;  // the last two count the rows that are in, and those of `columns`
    const double* columns;
    const double (*band)[3];
    double *a, *trial, *slopes, *sizes;
    double* entries;  // (n + m) those of one column, from the row n_free on
    Index* order;     // (n + 1) the number of the column at each place
    Index* places;    // (n + 1) the inverse of that
    bool* taken;      // (n) whether that row of the band is in

    Triangle(Scratch& scratch, const Systems& job)
        : n(job.n_columns), m(job.n_rows), width(padded(n + 1)), lead(width - n - 1),
          a(scratch.take((n + m) * width) + lead), trial(scratch.take(width) + lead),
          slopes(scratch.take(width) + lead), sizes(scratch.take(n)), entries(scratch.take(n + m)),
          order(reinterpret_cast<Index*>(scratch.take(n + 1))),
          places(reinterpret_cast<Index*>(scratch.take(n + 1))),
          taken(reinterpret_cast<bool*>(scratch.take(n))) {}

    double* row(Index i) const { return a + i * width; }

    // The place at which the vector starts that holds this one.
    Index aligned(Index place) const { return ((place + lead) & -8) - lead; }

    void clear(double* x) const {
        for (Index k = -lead; k <= n; k += 8) at(x, k) = Vector{};
    }

    void take_dense_rows(Index end) {
        for (; n_dense < end; ++n_dense) {
            double* to = row(n_rows++);
            const double* from = columns + n_dense;
            at(to, -lead) = Vector{};
            for (Index j = 0; j <= n; ++j) to[j] = from[order[j] * m];
        }
    }

    // All those in which this column is not zero.
    void take_rows_of(Index number) {
        Index end = m;
        while (end > n_dense && columns[number * m + end - 1] == 0) --end;
        take_dense_rows(end);
        for (Index i = number - 1; i <= number + 1; ++i) {
            if (i < 0 || i >= n || taken[i] || band[i][number - i + 1] == 0) continue;
            double* to = row(n_rows++);
            clear(to), taken[i] = true;
            for (Index j = i - 1; j <= i + 1; ++j)
                if (j >= 0 && j < n) to[places[j]] = band[i][j - i + 1];
        }
    }

    // Copies a column to `entries`, and returns its length there.
    double pick(Index place) const {
        const Index count = n_rows - n_free;
        const double* from = row(n_free) + place;
        double even = 0, odd = 0;
        for (Index i = 0; i < count; ++i) {
            const double entry = entries[i] = from[i * width], sum = even + entry * entry;
            even = odd, odd = sum;
        }
        return sqrt(even + odd);
    }

    // Calls use(k, sums, Count) with the products of `entries` and the columns from place k on.
    template <class Use>
    NEV_INLINE void with_products(Use use) const {
        const Index start = aligned(n_free);
        in_groups((n + 1 - start) / 8, [&](Index first, auto group) {
            constexpr int N = group.value;
            const Index k = start + 8 * first;
            Vector sums[N] = {};
            double* from = row(n_free) + k;
            for (Index i = 0; i < n_rows - n_free; ++i, from += width)
                NEV_EACH_COLUMN sums[j] += entries[i] * at(from, 8 * j);
            use(k, sums, group);
        });
    }

    // Frees a column by a Householder reflection, unless it depends on those that are free.
    bool release(Index place) {
        take_rows_of(order[place]);
        const double length = pick(place);
        if (!(length > 1e-15 * sizes[order[place]])) return false;
        const double size = copysign(length, entries[0]), factor = -1 / (size * (entries[0] += size));
        with_products([this, factor](Index k, const Vector* sums, auto group) {
            constexpr int N = group.value;
            Vector step[N];
            NEV_EACH_COLUMN step[j] = factor * sums[j];
            const Index stride = width;
            double* to = row(n_free) + k;
            for (double *next = entries, *end = next + n_rows - n_free; next < end; to += stride) {
                const double entry = *next++;
                NEV_EACH_COLUMN at(to, 8 * j) += entry * step[j];
            }
        });
        row(n_free)[place] = -size;
        if (place != n_free) exchange(place, n_free);
        return ++n_free;
    }

    void exchange(Index j, Index k) const {
        const Index number = order[j];
        put(order[k], j), put(number, k);
        for (double *x = a, *last = row(n_rows); x < last; x += width) {
            const double kept = x[j];
            x[j] = x[k], x[k] = kept;
        }
    }

    void put(Index number, Index place) const { order[place] = number, places[number] = place; }

    // Binds a free column to zero, and restores the triangle by Givens rotations.
    void bind(Index place) {
        for (Index i = place + 1; i < n_rows; ++i) row(i)[place] = 0;
        for (Index i = place; i < n_free - 1; ++i) {
            double *upper = row(i), *lower = row(i + 1);
            const double s = upper[i + 1], t = lower[i + 1], size = sqrt(s * s + t * t);
            const double cosine = s / size, sine = t / size;
            for (Index k = aligned(place); k <= n; k += 8) {
                const Vector u = at(upper, k), l = at(lower, k);
                at(upper, k) = cosine * u + sine * l, at(lower, k) = cosine * l - sine * u;
            }
        }
        --n_free;
        for (Index i = 0; i < n_rows; ++i) {
            double *x = row(i), first = x[place];
            if (i < n_free) __builtin_memmove(x + place, x + place + 1, (n_free - place) * sizeof *x);
            x[n_free] = first;
        }
        const Index number = order[place];
        for (Index j = place; j < n_free; ++j) put(order[j + 1], j);
        put(number, n_free);
    }

    // Each row's sum takes the newest unknowns last, so that it need not wait for them.
    void solve_free() const {
        clear(trial);
        for (Index i = n_free - 1; i >= 0; --i) {
            const double* own = row(i);
            const Index far = aligned(i + 12);
            double rest = own[n];
            if (far < n_free) rest -= dot(row(i) + far, trial + far, n_free - far);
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
            for (Index i = 0; i < n_free; ++i) {
                const double moved = x[order[i]] + step * (trial[i] - x[order[i]]);
                x[order[i]] = moved > 0 ? moved : 0;
            }
            if (blocking < 0) return;
            x[order[blocking]] = 0, bind(blocking);
        }
    }

    // The bound column that lowers the residual most steeply, or -1.
    Index steepest() {
        take_dense_rows(m);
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

    // The length of a column.
    double size_of(Index j) const {
        double* column = const_cast<double*>(columns) + j * m;
        double square = dot(column, column, m & -8);
        for (Index i = m & -8; i < m; ++i) square += column[i] * column[i];
        for (Index i = j - 1; i <= j + 1; ++i)
            if (i >= 0 && i < n) square += band[i][j - i + 1] * band[i][j - i + 1];
        return sqrt(square);
    }

    void solve(const Systems& job, Index s) {
        double* x = job.x + s * n;
        columns = job.columns + s * (n + 1) * m, band = job.band + s * n;
        n_free = n_rows = n_dense = 0;
        Index wanted = 0, others = n;
        for (Index k = 0; k < n; ++k) {
            const Index j = job.sequence[k];
            put(j, x[j] > 0 ? wanted++ : --others);
            sizes[j] = size_of(j), taken[j] = false;
        }
        put(n, n);
        for (Index place = 0; place < wanted; ++place)
            if (!release(place)) x[order[place]] = 0;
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
    for (nev::Index s = 0; s < job->n_systems; ++s) triangle.solve(*job, s);
}

NEV_ENTRY_OF(staircase)(const nev::Staircases* job) {
    using nev::Index;
    const Index n = job->n_columns, m = job->n_rows, length = nev::padded(m);
    nev::Scratch scratch(job->scratch);
    double *matrix = scratch.take((n + 1) * length), *work = scratch.take(length);
    for (Index s = 0; s < job->n_systems; ++s) {
        const auto column = [=](Index j) {
            return job->columns + (s * (n + 1) + (j < n ? job->sequence[j] : n)) * m;
        };
        __builtin_memset(matrix, 0, (n + 1) * length * sizeof(double));
        for (Index j = 0; j <= n; ++j) __builtin_memcpy(matrix + j * length, column(j), 8 * m);
        nev::triangulate(matrix, n + 1, n < m ? n : m, length, work);
        for (Index j = 0; j <= n; ++j) __builtin_memcpy(column(j), matrix + j * length, 8 * m);
    }
}
