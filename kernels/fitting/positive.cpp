// Weighted least squares with coefficients that may not be negative, by Lawson and Hanson's active
// set method. `survey/positive.py` names the arrays.
#include "../columns.h"

namespace nev {

struct PositiveFits {
    Index n_spectra, n_rows, n_columns, n_signed;  // the first n_signed columns take either sign
    double* basis;                                 // (columns, rows), rows a multiple of eight
    double *values, *weight;                       // (spectra, rows)
    const bool* allowed;                           // (spectra, columns)
    const double* enough;                          // (spectra) the chi-squared at which to stop
    const double* useful;                          // (spectra) that above which it may give up
    double* x;                                     // (spectra, columns) a starting point on entry
    double *residual, *leverage;                   // (spectra, rows) the residual is weighted
    double* scratch;
};

namespace {

constexpr double DEPENDENT = 1e-13;  // share of a column that must lie outside the others' span
constexpr double SETTLED = 1e-3;     // of the mean squared residual: a gain that does not count
constexpr double HOPELESS = 2e-2;    // the same, of the way that is left to a useful fit

// The QR factors of the columns in use, with the weighted values split into Q c + rest.
struct ActiveSet {
    Index rows, n = 0;
    double *q, *r, *c, *rest, *solution, *unsolved;  // column j of Q and of R starts at j * rows
    Index* column;

    ActiveSet(Scratch& scratch, Index rows)
        : rows(rows), q(scratch.take((rows + 1) * rows)), r(scratch.take((rows + 1) * rows)),
          c(scratch.take(rows)), rest(scratch.take(rows)), solution(scratch.take(rows)),
          unsolved(scratch.take(rows)), column(reinterpret_cast<Index*>(scratch.take(rows))) {}

    // Takes Q's part out of v, and adds its coordinates to `along`.
    void project(double* v, double* along) {
        dots(solution, q, n, v, rows);
        subtract(v, solution, q, n, rows);
        for (Index j = 0; j < n; ++j) along[j] += solution[j];
    }

    // Fails for a column that adds nothing, or that must lower the residual and does not.
    bool append(Index number, double* entries, double* weight, bool must_help) {
        if (n == rows) return false;
        double *v = q + n * rows, *along = r + n * rows;
        Vector square{}, slope{};
        for (Index k = 0; k < rows; k += 8) {
            const Vector own = at(entries, k) * at(weight, k);
            at(v, k) = own, square += own * own, slope += own * at(rest, k);
        }
        if (must_help && !(total(slope) > 0)) return false;
        for (Index k = 0; k <= n; k += 8) at(along, k) = Vector{};
        project(v, along), project(v, along);
        const double left = dot(v, v, rows);
        if (!(left > DEPENDENT * DEPENDENT * total(square))) return false;
        along[n] = sqrt(left);
        const double inverse = 1 / along[n];
        c[n] = inverse * dot(v, rest, rows);
        if (must_help && !(c[n] > 0)) return false;
        const double share = c[n];
        for (Index k = 0; k < rows; k += 8) {
            const Vector unit = inverse * at(v, k);
            at(v, k) = unit, at(rest, k) -= share * unit;
        }
        column[n++] = number;
        return true;
    }

    void remove(Index place) {
        for (Index j = place; j + 1 < n; ++j) {
            double *to = r + j * rows, *from = to + rows;
            const double length = sqrt(from[j] * from[j] + from[j + 1] * from[j + 1]);
            const double cosine = from[j] / length, sine = from[j + 1] / length;
            const auto turn = [cosine, sine](auto& x, auto& y) {
                const auto first = cosine * x + sine * y;
                y = cosine * y - sine * x, x = first;
            };
            for (Index i = j + 1; i < n; ++i) turn(r[i * rows + j], r[i * rows + j + 1]);
            for (Index k = 0; k < rows; k += 8) turn(at(q + j * rows, k), at(q + (j + 1) * rows, k));
            turn(c[j], c[j + 1]);
            for (Index i = 0; i <= j; ++i) to[i] = from[i];
            column[j] = column[j + 1];
        }
        --n;
        add(rest, c[n], q + n * rows, rows);
    }

    void solve() {
        for (Index k = 0; k < n; k += 8) at(unsolved, k) = at(c, k);
        for (Index j = n; j-- > 0;) {
            solution[j] = unsolved[j] * (1 / r[j * rows + j]);
            add(unsolved, -solution[j], r + j * rows, j);
        }
    }

    // Moves x towards the least-squares solution, and drops each column that reaches zero.
    void descend(double* x, Index n_signed) {
        for (;;) {
            solve();
            Index first = -1;
            double step = 2;
            for (Index j = 0; j < n; ++j) {
                const double now = x[column[j]];
                if (column[j] < n_signed || solution[j] > 0) continue;
                const double share = now > 0 ? now / (now - solution[j]) : 0;
                if (share < step) step = share, first = j;
            }
            for (Index j = 0; j < n; ++j) {
                double& now = x[column[j]];
                now = first < 0 ? solution[j] : now + step * (solution[j] - now);
            }
            if (first < 0) return;
            x[column[first]] = 0;
            remove(first);
        }
    }
};

void fit(const PositiveFits& job, Index s, ActiveSet& set, double* inverse, double* slope, double* v) {
    const Index rows = job.n_rows, columns = job.n_columns;
    double *weight = job.weight + s * rows, *x = job.x + s * columns;
    const bool* allowed = job.allowed + s * columns;
    const auto entries = [&](Index j) { return job.basis + j * rows; };
    set.n = 0;
    for (Index k = 0; k < rows; ++k) set.rest[k] = weight[k] * job.values[s * rows + k];
    for (Index j = 0; j < columns; ++j) {
        const bool wanted = allowed[j] && (j < job.n_signed || x[j] > 0);
        if (!(wanted && set.append(j, entries(j), weight, false))) x[j] = 0;
        inverse[j] = 0;
        if (!allowed[j] || j < job.n_signed) continue;
        Vector square{};
        for (Index k = 0; k < rows; k += 8) {
            const Vector own = at(entries(j), k) * at(weight, k);
            square += own * own;
        }
        inverse[j] = 1 / sqrt(total(square));
    }
    double before = INFINITY;
    for (Index round = 0, idle = 0; round < 4 * columns; ++round) {
        set.descend(x, job.n_signed);
        set.project(set.rest, set.c);
        const double chi2 = dot(set.rest, set.rest, rows);
        const double slight = fmax(SETTLED * chi2 / rows, HOPELESS * (chi2 - job.useful[s]));
        idle = before - chi2 > slight ? 0 : idle + 1;
        if (before = chi2; idle > 2 || !(chi2 > job.enough[s])) break;
        for (Index k = 0; k < rows; k += 8) at(v, k) = at(set.rest, k) * at(weight, k);
        for (Index j = 0, end; j < columns; j = end + 1) {  // each run of allowed columns
            for (end = j; end < columns && inverse[end] > 0;) ++end;
            dots(slope + j, entries(j), end - j, v, rows);
        }
        for (Index j = 0; j < columns; ++j)
            slope[j] = inverse[j] > 0 && x[j] == 0 ? inverse[j] * slope[j] : 0;
        // Every local maximum of the gradient is a place for a pole, so all are tried at once.
        bool grown = false;
        for (Index j = job.n_signed; j < columns; ++j) {
            const double left = j ? slope[j - 1] : 0, right = j + 1 < columns ? slope[j + 1] : 0;
            if (slope[j] > 0 && slope[j] >= left && slope[j] > right)
                grown |= set.append(j, entries(j), weight, true);
        }
        if (!grown) break;
    }
    set.descend(x, job.n_signed);
    double* leverage = job.leverage + s * rows;
    for (Index k = 0; k < rows; k += 8) {
        Vector sum{};
        for (Index j = 0; j < set.n; ++j) sum += at(set.q + j * rows, k) * at(set.q + j * rows, k);
        at(leverage, k) = sum, at(job.residual + s * rows, k) = at(set.rest, k);
    }
}

}  // namespace
}  // namespace nev

NEV_ENTRY_OF(positive)(const nev::PositiveFits* job) {
    nev::Scratch scratch(job->scratch);
    nev::ActiveSet set(scratch, job->n_rows);
    double *inverse = scratch.take(job->n_columns), *slope = scratch.take(job->n_columns);
    double* work = scratch.take(job->n_rows);
    for (nev::Index s = 0; s < job->n_spectra; ++s) nev::fit(*job, s, set, inverse, slope, work);
}
