// The reference is python/wimaxbr/phy/references/resample.py.
#include <algorithm>
#include <cstring>
#include <vector>

#include "kernels.h"

namespace wimaxbr {
namespace {

constexpr int kLanes = 8, kVectors = kGroupOutputs / kLanes;
constexpr int64_t kStretchOutputs = 512;
using Lanes = float __attribute__((vector_size(4 * kLanes)));

// One group of outputs, in each of two periods. They share the loads of the taps, which would
// otherwise keep the multipliers waiting.
[[gnu::always_inline]] inline void filter_groups(const Sample* const (&in)[2], const float* taps,
                                                 int64_t width, Sample* const (&out)[2]) {
    Lanes real[2][kVectors] = {}, imag[2][kVectors] = {};
    for (int64_t k = 0; k < width; ++k) {
#pragma GCC unroll 2
        for (int v = 0; v < kVectors; ++v) {
            Lanes tap;
            std::memcpy(&tap, taps + k * kGroupOutputs + v * kLanes, sizeof tap);
#pragma GCC unroll 2
            for (int n = 0; n < 2; ++n)
                real[n][v] += in[n][k].real() * tap, imag[n][v] += in[n][k].imag() * tap;
        }
    }
#pragma GCC unroll 2
    for (int n = 0; n < 2; ++n) {
        float reals[kGroupOutputs], imags[kGroupOutputs];
#pragma GCC unroll 2
        for (int v = 0; v < kVectors; ++v) {
            const Lanes real_sum = real[n][v], imag_sum = imag[n][v];
            std::memcpy(reals + v * kLanes, &real_sum, sizeof real_sum);
            std::memcpy(imags + v * kLanes, &imag_sum, sizeof imag_sum);
        }
        float* rails = reinterpret_cast<float*>(out[n]);
        for (int l = 0; l < kGroupOutputs; ++l)
            rails[2 * l] = reals[l], rails[2 * l + 1] = imags[l];
    }
}

// Copies the part of `piece`, whose first sample is at `offset` in the window, that lies inside.
void copy_inside(const Piece& piece, int64_t offset, std::vector<Sample>& window) {
    const int64_t low = std::max<int64_t>(offset, 0);
    const int64_t high = std::min<int64_t>(offset + piece.count, window.size());
    if (low < high) std::copy_n(piece.samples + (low - offset), high - low, &window[low]);
}

// A group whose outputs are wanted from `low` to `high`. Its first would be at `out[first]`.
struct Job {
    const Sample* in;
    int64_t first, low, high;
};

}  // namespace

WIMAXBR_VECTORISED
void resample(const FilterBank& bank, const Piece& history, const Piece& samples,
              int64_t first_input, int64_t first_output, int64_t count, Sample* out) {
    std::vector<Sample> edges[2] = {std::vector<Sample>(bank.width),
                                    std::vector<Sample>(bank.width)};
    Sample sums[2][kGroupOutputs];
    const int64_t end_output = first_output + count, length = bank.period_outputs;
    // Each group in turn goes through many periods, while its taps are in the first cache.
    const int64_t periods = (end_output + length - 1) / length;
    const int64_t stretch = 2 * std::max<int64_t>(kStretchOutputs / length, 1);
    for (int64_t from = 0; from < periods; from += stretch) {
        for (int64_t place = 0; place < length; place += kGroupOutputs) {
            const int64_t group = place / kGroupOutputs, until = std::min(from + stretch, periods);
            const int64_t size = std::min<int64_t>(kGroupOutputs, length - place);
            for (int64_t period = from; period < until; period += 2) {
                Job jobs[2];
                for (int n = 0; n < 2; ++n) {
                    const int64_t first = (period + n) * length + place - first_output;
                    jobs[n] = {edges[n].data(), first, std::max<int64_t>(-first, 0),
                               std::min(size, count - first)};
                    if (jobs[n].low >= jobs[n].high) continue;
                    const int64_t start =
                        (period + n) * bank.period_inputs + bank.starts[group] - first_input;
                    if (start >= 0 && start + bank.width <= samples.count) {
                        jobs[n].in = samples.samples + start;
                    } else {
                        std::fill(edges[n].begin(), edges[n].end(), Sample());
                        copy_inside(history, -history.count - start, edges[n]);
                        copy_inside(samples, -start, edges[n]);
                    }
                }
                if (jobs[0].low >= jobs[0].high && jobs[1].low >= jobs[1].high) continue;
                const auto is_whole = [&](int n) {
                    return jobs[n].high - jobs[n].low == kGroupOutputs;
                };
                const auto target = [&](int n) {
                    return is_whole(n) ? out + jobs[n].first : sums[n];
                };
                filter_groups({jobs[0].in, jobs[1].in}, bank.taps + place * bank.width, bank.width,
                              {target(0), target(1)});
                for (int n = 0; n < 2; ++n) {
                    for (int64_t l = jobs[n].low; !is_whole(n) && l < jobs[n].high; ++l)
                        out[jobs[n].first + l] = sums[n][l];
                }
            }
        }
    }
}

}  // namespace wimaxbr
