#include <algorithm>
#include <cmath>
#include <cstring>

#include "kernels.h"

namespace wimaxbr {
namespace {

constexpr int kMaxTaps = kSincTaps + kMaxSpreadSamples + 2;
constexpr int kLanes = 8;
constexpr int kVectors = 4;  // Two sets of this many sums stay in registers.
using Vector = float __attribute__((vector_size(kLanes * sizeof(float))));

// The channel as one filter, held for a block: out[n] = sum over k of tap[k] * burst[first + n +
// k].
struct Filter {
    int64_t first;
    int taps;
    float real[kMaxTaps];
    float imag[kMaxTaps];
};

Sample turn(double cycles) {
    return std::polar(1.0f, static_cast<float>(2 * M_PI * (cycles - std::floor(cycles))));
}

[[gnu::always_inline]] inline void design(const Arrival& a, int64_t block_start, Filter& filter) {
    const double middle = block_start + kBlockSamples / 2.0;
    const double position = a.first_position + middle * a.position_step - kBlockSamples / 2.0;
    const double knot = middle / a.knot_spacing;
    const int64_t before = std::clamp<int64_t>(static_cast<int64_t>(knot), 0, a.knots - 2);
    const float along = static_cast<float>(knot - before);
    const Sample carrier = turn(a.cfo_cycles * block_start);

    const double lowest = std::floor(position - a.delays[a.paths - 1]);
    filter.first = static_cast<int64_t>(lowest) - (kSincTaps / 2 - 1);
    filter.taps = kSincTaps + static_cast<int>(std::floor(position - a.delays[0]) - lowest);
    std::fill_n(filter.real, filter.taps, 0.0f);
    std::fill_n(filter.imag, filter.taps, 0.0f);
    for (int64_t path = 0; path < a.paths; ++path) {
        const Sample* gains = a.gains + before * a.paths + path;
        const Sample gain = (gains[0] + along * (gains[a.paths] - gains[0])) * carrier;
        const double delayed = position - a.delays[path], whole = std::floor(delayed);
        const auto row = static_cast<int64_t>((delayed - whole) * a.sinc_steps + 0.5);
        const float* sinc = a.sinc + row * kSincTaps;
        const int offset = static_cast<int>(whole - lowest);
        for (int k = 0; k < kSincTaps; ++k) {
            filter.real[offset + k] += gain.real() * sinc[k];
            filter.imag[offset + k] += gain.imag() * sinc[k];
        }
    }
}

[[gnu::always_inline]] inline void convolve(const Filter& filter, const float* in, float* out) {
    alignas(64) float by_real[2 * kBlockSamples], by_imag[2 * kBlockSamples];
    for (int rail = 0; rail < 2 * kBlockSamples; rail += kLanes * kVectors) {
        Vector real[kVectors] = {}, imag[kVectors] = {};
        for (int k = 0; k < filter.taps; ++k) {
            for (int v = 0; v < kVectors; ++v) {
                Vector x;
                std::memcpy(&x, in + rail + 2 * k + v * kLanes, sizeof x);
                real[v] += filter.real[k] * x;
                imag[v] += filter.imag[k] * x;
            }
        }
        for (int v = 0; v < kVectors; ++v) {
            *reinterpret_cast<Vector*>(by_real + rail + v * kLanes) = real[v];
            *reinterpret_cast<Vector*>(by_imag + rail + v * kLanes) = imag[v];
        }
    }
    for (int n = 0; n < kBlockSamples; ++n) {
        out[2 * n] = by_real[2 * n] - by_imag[2 * n + 1];
        out[2 * n + 1] = by_real[2 * n + 1] + by_imag[2 * n];
    }
}

}  // namespace

// Whole blocks are computed even where only a part is wanted, so that the result does not depend
// on how a reader cuts the stream.
WIMAXBR_VECTORISED
void propagate(const Arrival& arrival, int64_t first, int64_t count, Sample* out) {
    Sample ramp[kBlockSamples];
    for (int n = 0; n < kBlockSamples; ++n) ramp[n] = turn(arrival.cfo_cycles * n);
    Filter filter;
    Sample edge[kBlockSamples + kMaxTaps], block[kBlockSamples];

    for (int64_t start = first - first % kBlockSamples; start < first + count;
         start += kBlockSamples) {
        design(arrival, start, filter);
        const int64_t span = kBlockSamples + filter.taps - 1;
        const int64_t low = std::max<int64_t>(filter.first, 0);
        const int64_t high = std::min(filter.first + span, arrival.burst_samples);
        if (low >= high || is_silent(arrival.burst + low, high - low)) continue;
        const Sample* in = arrival.burst + low;
        if (high - low < span) {
            std::fill_n(edge, span, Sample());
            std::copy(in, in + (high - low), edge + (low - filter.first));
            in = edge;
        }
        convolve(filter, reinterpret_cast<const float*>(in), reinterpret_cast<float*>(block));
        for (int n = 0; n < kBlockSamples; ++n) block[n] = multiply(block[n], ramp[n]);
        const int64_t end = std::min(start + kBlockSamples, first + count);
        for (int64_t n = std::max(start, first); n < end; ++n) out[n - first] += block[n - start];
    }
}

}  // namespace wimaxbr
