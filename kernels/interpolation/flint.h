// Ball arithmetic on the FLINT that python-flint has loaded.
//
// Its wheels ship no headers, so the few functions in use are declared here and looked up when
// they are needed. Balls are opaque: only their size is assumed, and that is checked.
#pragma once

#include <dlfcn.h>

#include "../portability.h"

namespace nev {

struct Arb {
    Index opaque[6];
};

struct Acb {
    Arb re, im;
};

#define NEV_FLINT_FUNCTIONS(F)                                                           \
    F(Acb*, _acb_vec_init, (long))                                                       \
    F(void, _acb_vec_clear, (Acb*, long))                                                \
    F(Arb*, acb_imag_ptr, (Acb*))                                                        \
    F(void, acb_set_d_d, (Acb*, double, double))                                         \
    F(void, acb_conj, (Acb*, const Acb*))                                                \
    F(void, acb_sgn, (Acb*, const Acb*, long))                                           \
    F(void, acb_add, (Acb*, const Acb*, const Acb*, long))                               \
    F(void, acb_sub, (Acb*, const Acb*, const Acb*, long))                               \
    F(void, acb_div, (Acb*, const Acb*, const Acb*, long))                               \
    F(void, acb_mul_arb, (Acb*, const Acb*, const Arb*, long))                           \
    F(void, arb_dot, (Arb*, const Arb*, int, const Arb*, long, const Arb*, long, long, long)) \
    F(void, arb_set_d, (Arb*, double))                                                   \
    F(int, arb_load_str, (Arb*, const char*))                                            \
    F(void, arb_neg, (Arb*, const Arb*))                                                 \
    F(void, arb_add, (Arb*, const Arb*, const Arb*, long))                               \
    F(void, arb_sub, (Arb*, const Arb*, const Arb*, long))                               \
    F(void, arb_div, (Arb*, const Arb*, const Arb*, long))                               \
    F(const void*, arb_mid_ptr, (const Arb*))                                            \
    F(const void*, arb_rad_ptr, (const Arb*))                                            \
    F(double, arf_get_d, (const void*, int))                                             \
    F(double, mag_get_d, (const void*))

struct Flint {
#define NEV_DECLARE(result, name, arguments) result(*name) arguments;
    NEV_FLINT_FUNCTIONS(NEV_DECLARE)

    // Finds the functions through a loaded library. Returns what is missing, or null.
    const char* load(void* library) {
#define NEV_FIND(result, name, arguments) \
    if (!(name = reinterpret_cast<result(*) arguments>(dlsym(library, #name)))) return #name;
        NEV_FLINT_FUNCTIONS(NEV_FIND)
        Acb probe;
        return acb_imag_ptr(&probe) == &probe.im ? nullptr : "an arb_t of 48 bytes";
    }

    double nearest(const Arb& x) const {
        constexpr int ARF_RND_NEAR = 4;
        return arf_get_d(arb_mid_ptr(&x), ARF_RND_NEAR);
    }

    double radius(const Arb& x) const { return mag_get_d(arb_rad_ptr(&x)); }
};

// Complex balls that are freed with their owner. They start at zero.
class Balls {
public:
    Balls(const Flint& flint, Index count)
        : flint(flint), count(count), balls(flint._acb_vec_init(count)) {}
    Balls(const Balls&) = delete;
    ~Balls() { flint._acb_vec_clear(balls, count); }
    Acb* operator+(Index k) const { return balls + k; }
    Acb& operator[](Index k) const { return balls[k]; }

private:
    const Flint& flint;
    Index count;
    Acb* balls;
};

// An array of doubles or, if `width` is not zero, of texts for `arb_load_str`.
struct Reals {
    const char* items;
    Index width;

    void get(const Flint& flint, Arb* x, Index k) const {
        if (width)
            flint.arb_load_str(x, items + k * width);
        else
            flint.arb_set_d(x, reinterpret_cast<const double*>(items)[k]);
    }
};

}  // namespace nev
