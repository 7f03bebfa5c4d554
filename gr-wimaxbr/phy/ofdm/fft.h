// A Fourier transform, and phase ramps, on real and imaginary parts that lie apart.
//
// FFTW would need its planner, which is one for the whole process. GNU Radio guards it with a lock
// of its own, which a kernel that knows no GNU Radio cannot take.
#pragma once

#include "phy/sample.h"

namespace wimaxbr {

constexpr int kLeastFftSize = 64, kMostFftSize = 2048;

struct alignas(64) Rails {
    Sample operator[](int64_t n) const { return {real[n], imag[n]}; }
    void set(int64_t n, Sample value) { real[n] = value.real(), imag[n] = value.imag(); }

    // The excess keeps the two out of each other's cache sets.
    float real[kMostFftSize + 80], imag[kMostFftSize + 80];
};

enum class Direction { kForward, kInverse };

// With no scaling. The size is a power of two within the limits above. It overwrites `in`.
void fft(Rails& in, int size, Direction direction, Rails& out);

// out[n] = amplitude exp(j (first_rad + n step_rad)), for a count that is a multiple of 8.
void phase_ramp(double amplitude, double first_rad, double step_rad, int count, Rails& out);

}  // namespace wimaxbr
