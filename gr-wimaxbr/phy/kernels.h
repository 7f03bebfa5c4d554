// Hot loops of the air interface. Each has a NumPy reference.
#pragma once

#include "phy/sample.h"

namespace wimaxbr {

// NumPy's `@`. BLAS would wake its threads for these small products in every frame, and their
// spinning starves GNU Radio's.
void vector_times_matrix(const Sample* vector, const Sample* matrix, int64_t rows, int64_t columns,
                         Sample* out);

// The sum of conj(a) b.
std::complex<double> inner_product(const Sample* a, const Sample* b, int64_t count);

// The mean of |a - b|^2, as they are and with b turned to fit best.
struct Distances {
    double plain, turned;
};

Distances distances(const Sample* a, const Sample* b, int64_t count);

// The sums of |y|^2 and of y^2.
struct Moments {
    double energy;
    std::complex<double> square;
};

Moments moments(const std::complex<double>* values, int64_t count);

// The highest size of a real or imaginary part, and the highest power of a sample.
struct Peaks {
    float rail, power;
};

Peaks peaks(const Sample* samples, int64_t count);

// Over a preamble's pilots Y[k], and the empty carriers beside them.
struct PilotSums {
    std::complex<double> turn;  // conj(u[n + 1]) u[n], for the channel u on pilot n at magnitude 1.
    std::complex<double> below, above;  // conj(Y[k]) times Y[k - 1], and Y[k + 1].
    double energy, below_energy;
};

PilotSums pilot_sums(const Sample* spectrum, const int64_t* pilots, const float* signs,
                     int64_t count);

constexpr int kMaxOrder = 12;

// A channel's past, newest first.
struct History {
    const Sample* products;  // By (frame, lag), for kMaxOrder + 1 lags.
    const int32_t* depths;
    int64_t frames;
};

// Writes three filters of kMaxOrder weights: for the next preamble, the horizon and hindsight.
void prediction_filters(const History& history, double horizon_frames, Sample* filters);

// Puts `cfr` at the head of the history, whose `past` has kMaxOrder + 1 rows of `carriers`. Writes
// a row of `predictions` for each of the three filters.
void advance_history(const Sample* cfr, bool continues, double horizon_frames, int64_t carriers,
                     Sample* past, Sample* products, int32_t* depths, int64_t frames,
                     Sample* predictions);

// Writes the weights at `positions`, with a mean gain of 1 there.
void regularised_weights(const Sample* cfr, const int64_t* positions, int64_t count,
                         float regularisation, Sample* weights);

constexpr int kGroupOutputs = 16;

// A resampler's filters. They repeat after a period, whose outputs come in groups.
struct FilterBank {
    const float* taps;      // By (group, input, output).
    const int64_t* starts;  // Each group's first input, counted from the start of the period.
    int64_t width;          // The inputs of a group.
    int64_t period_inputs, period_outputs;
};

struct Piece {
    const Sample* samples;
    int64_t count;
};

// `first_input` and `first_output` are the places of `samples` and `out` from a period's start.
void resample(const FilterBank& bank, const Piece& history, const Piece& samples,
              int64_t first_input, int64_t first_output, int64_t count, Sample* out);

constexpr float kMeanSoftLevel = 24;

// Decodes one tail-biting block of 2 * bit_count soft values, a multiple of eight.
void viterbi(const float* soft, int64_t bit_count, int64_t wrap_steps, uint8_t* bits);

}  // namespace wimaxbr
