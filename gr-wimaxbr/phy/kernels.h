// Hot loops of the air interface. Each has a NumPy reference.
#pragma once

#include "phy/sample.h"

namespace wimaxbr {

// NumPy's `@`. BLAS would wake its threads for these small products in every frame, and their
// spinning starves GNU Radio's.
void vector_times_matrix(const Sample* vector, const Sample* matrix, int64_t rows, int64_t columns,
                         Sample* out);

// The mean over the columns of each row times the conjugate of the first row.
void products_with_first_row(const Sample* matrix, int64_t rows, int64_t columns, Sample* out);

constexpr int kMaxOrder = 12;

// A channel's past, newest first.
struct History {
    const Sample* products;  // By (frame, lag), for kMaxOrder + 1 lags.
    const int32_t* depths;
    int64_t frames;
};

// Writes three filters of kMaxOrder weights: for the next preamble, the horizon and hindsight.
void prediction_filters(const History& history, double horizon_frames, Sample* filters);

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

}  // namespace wimaxbr
