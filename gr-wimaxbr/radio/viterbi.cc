#include <algorithm>
#include <array>
#include <memory>

#include "kernels.h"

namespace wimaxbr {
namespace {

constexpr int kStates = 64;
constexpr int kHalf = kStates / 2;

// The code's output for a butterfly's upper branch. The other three branches follow by sign.
constexpr std::array<int16_t, kHalf> branch_signs(unsigned taps) {
    std::array<int16_t, kHalf> signs{};
    for (int state = 0; state < kHalf; ++state) {
        signs[state] = __builtin_parity((2 * state) & taps) ? -1 : 1;
    }
    return signs;
}

constexpr auto kFirstSigns = branch_signs(0b1001111);
constexpr auto kSecondSigns = branch_signs(0b1101101);

}  // namespace

WIMAXBR_VECTORISED
void viterbi(const int8_t* soft, int64_t bit_count, int64_t wrap_steps, uint8_t* bits) {
    const int64_t steps = bit_count + 2 * wrap_steps;
    // Bit b of choices[step][s] is the oldest bit of the best way into state 2s + b.
    const std::unique_ptr<uint8_t[]> choices(new uint8_t[steps * kHalf]);
    alignas(64) int16_t metrics[kStates] = {};
    int64_t pair = (bit_count - wrap_steps % bit_count) % bit_count;

    for (int64_t step = 0; step < steps; ++step) {
        const int16_t first = soft[2 * pair], second = soft[2 * pair + 1];
        if (++pair == bit_count) pair = 0;
        uint8_t* __restrict choice = &choices[step * kHalf];
        alignas(64) int16_t next[kStates];
        for (int s = 0; s < kHalf; ++s) {
            const int16_t branch = first * kFirstSigns[s] + second * kSecondSigns[s];
            const int16_t even_low = metrics[s] + branch, even_high = metrics[s + kHalf] - branch;
            const int16_t odd_low = metrics[s] - branch, odd_high = metrics[s + kHalf] + branch;
            next[2 * s] = std::max(even_low, even_high);
            next[2 * s + 1] = std::max(odd_low, odd_high);
            choice[s] = (even_high > even_low) | (odd_high > odd_low) << 1;
        }
        const int16_t reference = metrics[0];  // Keeps the metrics within 16 bits.
        const int16_t shift = step % 16 == 0 ? reference : 0;
        for (int s = 0; s < kStates; ++s) metrics[s] = next[s] - shift;
    }

    int state = static_cast<int>(std::max_element(metrics, metrics + kStates) - metrics);
    for (int64_t step = steps - 1; step >= wrap_steps; --step) {
        const int bit = state & 1;
        if (step < wrap_steps + bit_count) bits[step - wrap_steps] = static_cast<uint8_t>(bit);
        state >>= 1;
        state |= (choices[step * kHalf + state] >> bit & 1) * kHalf;
    }
}

}  // namespace wimaxbr
