// The reference is python/wimaxbr/phy/references/resample.py.
#include <algorithm>
#include <cstring>
#include <vector>

#include "kernels.h"

namespace wimaxbr {
namespace {

constexpr int kLanes = 8, kVectors = kGroupOutputs / kLanes;
using Lanes = float __attribute__((vector_size(4 * kLanes)));

// Even and odd inputs have sums of their own, so that the multipliers never wait.
[[gnu::always_inline]] inline void filter_group(const Sample* in, const float* taps, int64_t width,
                                                Sample* out) {
    Lanes real[2][kVectors] = {}, imag[2][kVectors] = {};
    for (int64_t k = 0; k < width; k += 2) {
#pragma GCC unroll 2
        for (int odd = 0; odd < 2; ++odd) {
#pragma GCC unroll 2
            for (int v = 0; v < kVectors; ++v) {
                Lanes tap;
                std::memcpy(&tap, taps + (k + odd) * kGroupOutputs + v * kLanes, sizeof tap);
                real[odd][v] += in[k + odd].real() * tap;
                imag[odd][v] += in[k + odd].imag() * tap;
            }
        }
    }
    float reals[kGroupOutputs], imags[kGroupOutputs];
#pragma GCC unroll 2
    for (int v = 0; v < kVectors; ++v) {
        const Lanes real_sum = real[0][v] + real[1][v], imag_sum = imag[0][v] + imag[1][v];
        std::memcpy(reals + v * kLanes, &real_sum, sizeof real_sum);
        std::memcpy(imags + v * kLanes, &imag_sum, sizeof imag_sum);
    }
    float* rails = reinterpret_cast<float*>(out);
    for (int n = 0; n < kGroupOutputs; ++n) rails[2 * n] = reals[n], rails[2 * n + 1] = imags[n];
}

// Copies the part of `piece`, whose first sample is at `offset` in the window, that lies inside.
void copy_inside(const Piece& piece, int64_t offset, std::vector<Sample>& window) {
    const int64_t low = std::max<int64_t>(offset, 0);
    const int64_t high = std::min<int64_t>(offset + piece.count, window.size());
    if (low < high) std::copy_n(piece.samples + (low - offset), high - low, &window[low]);
}

}  // namespace

WIMAXBR_VECTORISED
void resample(const FilterBank& bank, const Piece& history, const Piece& samples,
              int64_t first_input, int64_t first_output, int64_t count, Sample* out) {
    std::vector<Sample> edge(bank.width);
    Sample sums[kGroupOutputs];
    for (int64_t done = 0, place = first_output; done < count;) {
        const int64_t group = place / kGroupOutputs, skipped = place % kGroupOutputs;
        const int64_t start = bank.starts[group] - first_input;
        const Sample* in = edge.data();
        if (start >= 0 && start + bank.width <= samples.count) {
            in = samples.samples + start;
        } else {
            std::fill(edge.begin(), edge.end(), Sample());
            copy_inside(history, -history.count - start, edge);
            copy_inside(samples, -start, edge);
        }
        const int64_t taken =
            std::min({kGroupOutputs - skipped, bank.period_outputs - place, count - done});
        const bool is_whole = taken == kGroupOutputs;
        filter_group(in, bank.taps + group * bank.width * kGroupOutputs, bank.width,
                     is_whole ? out + done : sums);
        if (!is_whole) std::copy_n(sums + skipped, taken, out + done);
        done += taken, place += taken;
        if (place == bank.period_outputs) place = 0, first_input -= bank.period_inputs;
    }
}

}  // namespace wimaxbr
