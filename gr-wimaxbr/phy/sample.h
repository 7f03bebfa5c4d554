// Complex samples, and what lets loops over them vectorise.
#pragma once

#include <complex>
#include <cstdint>

// The loader picks the widest version that the processor can run.
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define WIMAXBR_VECTORISED \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIMAXBR_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define WIMAXBR_VECTORISED
#endif

namespace wimaxbr {

using Sample = std::complex<float>;

// Without the standard operator's checks for infinity, which stop vectorisation.
template <typename Real>
[[gnu::always_inline]] inline std::complex<Real> multiply(std::complex<Real> a,
                                                          std::complex<Real> b) {
    return {a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real()};
}

}  // namespace wimaxbr
