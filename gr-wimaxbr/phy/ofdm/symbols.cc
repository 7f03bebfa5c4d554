// The reference, python/wimaxbr/phy/references/ofdm.py, states the algorithm.
#include <algorithm>
#include <cmath>
#include <cstring>

#include "fft.h"
#include "kernels.h"

namespace wimaxbr {
namespace {

[[gnu::always_inline]] inline void load_turned(const Sample* __restrict in, const Rails& turns,
                                               int count, Rails& __restrict out,
                                               Sample offset = 0) {
    for (int n = 0; n < count; ++n) out.set(n, multiply(in[n] - offset, turns[n]));
}

// Then moves the turns on to those of the next row.
template <class Step>
[[gnu::always_inline]] inline void store_turned(const Rails& in, int count, int first,
                                                Rails& __restrict turns, const Step& step,
                                                Sample* __restrict out) {
    for (int n = 0; n < count; ++n) {
        const Sample turn = turns[first + n], value = multiply(in[n], turn);
        out[first + n].real(value.real()), out[first + n].imag(value.imag());
        turns.set(first + n, multiply(turn, step[first + n]));
    }
}

// For turns that are the same in every row.
[[gnu::always_inline]] inline void store_turned(const Rails& in, int count, int first,
                                                const Rails& turns, Sample* __restrict out) {
    for (int n = 0; n < count; ++n) {
        const Sample value = multiply(in[n], turns[first + n]);
        out[first + n].real(value.real()), out[first + n].imag(value.imag());
    }
}

struct Everywhere {
    Sample operator[](int64_t) const { return value; }
    Sample value;
};

// The bits of a float's magnitude rise with it, and a maximum of integers vectorises.
[[gnu::always_inline]] inline float largest_rail(const Sample* values, int64_t count) {
    int32_t largest = 0;
    for (int64_t n = 0; n < 2 * count; ++n) {
        int32_t bits;
        std::memcpy(&bits, reinterpret_cast<const float*>(values) + n, sizeof bits);
        largest = std::max(largest, bits & INT32_MAX);
    }
    float rail;
    std::memcpy(&rail, &largest, sizeof rail);
    return rail;
}

}  // namespace

WIMAXBR_VECTORISED
void demodulate(const Sample* samples, Sample dc_offset, SymbolShape shape,
                const PhasePlane& mixing, const PhasePlane& slope, Sample* grid) {
    const int size = shape.size;
    Rails mixer, turns, step, window, spectrum;
    phase_ramp(1 / std::sqrt(size), mixing.first, mixing.per_column, size, mixer);
    phase_ramp(1, slope.first, slope.per_column, size, turns);
    const double step_rad = slope.per_row + mixing.per_row;
    const bool moves = shape.count > 1 && (step_rad != 0 || slope.per_both != 0);
    if (moves) phase_ramp(1, step_rad, slope.per_both, size, step);
    for (int64_t row = 0; row < shape.count; ++row, samples += shape.period, grid += size) {
        load_turned(samples, mixer, size, window, dc_offset);
        fft(window, size, Direction::kForward, spectrum);
        moves ? store_turned(spectrum, size, 0, turns, step, grid)
              : store_turned(spectrum, size, 0, turns, grid);
    }
}

WIMAXBR_VECTORISED
void modulate(const Sample* grid, const Sample* weights, SymbolShape shape, double amplitude,
              const PhasePlane& slope, const PhasePlane& mixing, float peak, Sample* samples) {
    const int size = shape.size, period = shape.period;
    Rails turns, mixer, spectrum, symbol;
    phase_ramp(amplitude / std::sqrt(size), slope.first, slope.per_column, size, turns);
    if (weights) {
        for (int n = 0; n < size; ++n) turns.set(n, multiply(turns[n], weights[n]));
    }
    phase_ramp(1, mixing.first, mixing.per_column, period, mixer);
    const Everywhere step{Sample(std::polar(1.0, mixing.per_row))};
    float largest = 0;
    for (int64_t row = 0; row < shape.count; ++row, grid += size) {
        Sample* out = samples + row * period;
        if (largest_rail(grid, size) == 0) {  // Most of a station's uplink is empty.
            std::fill_n(out, period, Sample());
            for (int n = 0; n < period; ++n) mixer.set(n, multiply(mixer[n], step.value));
            continue;
        }
        load_turned(grid, turns, size, spectrum);
        fft(spectrum, size, Direction::kInverse, symbol);
        if (mixing.per_row != 0) {
            store_turned(symbol, size, 0, mixer, step, out);
            store_turned(symbol, period - size, size, mixer, step, out);
        } else {
            store_turned(symbol, size, 0, mixer, out);
            store_turned(symbol, period - size, size, mixer, out);
        }
        largest = std::max(largest, largest_rail(out, period));
    }
    if (largest > peak) {
        const float scale = peak / largest;
        for (int64_t n = 0; n < shape.count * period; ++n) samples[n] *= scale;
    }
}

}  // namespace wimaxbr
