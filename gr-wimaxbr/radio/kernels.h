// Hot loops of the radio chain and of the simulated air. Each has a NumPy twin.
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

[[gnu::always_inline]] inline bool is_silent(const Sample* samples, int64_t count) {
    const float* rails = reinterpret_cast<const float*>(samples);
    int any = 0;
    for (int64_t n = 0; n < 2 * count; ++n) any |= rails[n] != 0;
    return !any;
}

// NumPy's `@`. BLAS would wake its threads for these small products in every frame, and their
// spinning starves GNU Radio's.
void vector_times_matrix(const Sample* vector, const Sample* matrix, int64_t rows, int64_t columns,
                         Sample* out);

constexpr int kRotateLanes = 32;

// In radians: first + per_row * row + per_column * column + per_both * row * column.
struct PhasePlane {
    double first, per_row, per_column, per_both;
};

// Copies rows that start row_step apart, turned by the phase. Columns come in whole lanes.
void rotate(const Sample* in, int64_t row_step, int64_t rows, int64_t columns,
            const PhasePlane& phase, Sample* out);

struct BurstLayout {
    int64_t carriers;
    const int32_t* pilots;
    int64_t pilot_count;
    const int32_t* rails;  // Where each coded bit lies among a symbol's real and imaginary parts.
    int64_t rail_count;
    const float* signs;  // For each symbol: those of its pilots, then the scrambler of its rails.
};

// Equalises QPSK symbols and adds up the repeats of a block of bit_count coded bits.
void soft_bits(const Sample* grid, int64_t rows, const Sample* cfr, const BurstLayout& layout,
               int64_t bit_count, float* soft);

constexpr float kMeanSoftLevel = 24;

// Decodes one tail-biting block of 2 * bit_count soft values, a multiple of eight.
void viterbi(const float* soft, int64_t bit_count, int64_t wrap_steps, uint8_t* bits);

constexpr int kBlockSamples = 128;
constexpr int kSincTaps = 24;
constexpr int kMaxSpreadSamples = 200;

// A burst on its way to one receiver. Output index 0 is the origin of all that follows.
struct Arrival {
    const Sample* burst;
    int64_t burst_samples;
    double first_position;  // Where in the burst output 0 falls, before the paths' delays.
    double position_step;
    double cfo_cycles;
    const double* delays;  // In samples, ascending.
    int64_t paths;
    const Sample* gains;  // By (knot, path), with straight lines between the knots.
    int64_t knots;
    double knot_spacing;
    const float* sinc;  // By (fraction, tap), for sinc_steps + 1 fractions from 0 to 1.
    int64_t sinc_steps;
};

// Adds outputs first .. first + count to out.
void propagate(const Arrival& arrival, int64_t first, int64_t count, Sample* out);

constexpr int64_t kNormalTableSize = 1 << 16;

struct FrontEnd {
    const Sample* phase_noise;  // A periodic trace.
    int64_t phase_noise_samples;
    const float* normal;  // kNormalTableSize quantiles of the unit normal distribution.
    float noise_per_rail;
    Sample dc_offset;
    float levels;  // Converter steps from zero to full scale, or 0 for no converter.
};

// Impairs samples in place, as a function of first_index + n alone. Counts the clipped rails.
int64_t impair(const FrontEnd& front_end, uint64_t first_index, int64_t count, Sample* samples);

}  // namespace wimaxbr
