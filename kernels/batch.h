// The arguments of the CPU and CUDA entries. `disks/batch.py` mirrors this layout.
#pragma once

#include "abcd.h"

namespace nev {

// With a chosen free function, f0 is its f, and s and p are zero.
constexpr Index ALL_FUNCTIONS = -1;

struct Batch {
    Index n_spectra, n_points, n_nodes, max_levels, max_steps;
    Index n_series;            // coefficients of a chosen free function, or ALL_FUNCTIONS
    const Complex<double>* z;  // (n_points)
    const DD<double>* nodes;   // (n_nodes) frequencies w
    const Plan* plans;         // (n_spectra)
    const Level* levels;       // (n_spectra, max_levels)
    const Step* steps;         // (n_spectra, max_steps)
    const Complex<double>* series;        // (n_spectra, n_series)
    Complex<double>*f0, *s, *p, *centre;  // each (n_spectra, n_points), like the radius
    double* radius;
    double* scratch;  // Blaschke factors: 4 doubles for each node and point in work; 64-aligned
};

}  // namespace nev
