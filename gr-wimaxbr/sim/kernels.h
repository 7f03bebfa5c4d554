// Hot loops of the simulated air. Each has a NumPy reference.
#pragma once

#include "phy/sample.h"

namespace wimaxbr {

[[gnu::always_inline]] inline bool is_silent(const Sample* samples, int64_t count) {
    const float* rails = reinterpret_cast<const float*>(samples);
    int any = 0;
    for (int64_t n = 0; n < 2 * count; ++n) any |= rails[n] != 0;
    return !any;
}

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
