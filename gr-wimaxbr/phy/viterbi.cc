#include <algorithm>
#include <cmath>
#include <memory>
#include <vector>

#include "convolutional.h"
#include "kernels.h"

namespace wimaxbr {
namespace {

constexpr int kStates = 64;
constexpr int kHalf = kStates / 2;
// Eight states to a vector: the width that every processor can interleave in one instruction.
constexpr int kLanes = 8;
constexpr int kGroups = kHalf / kLanes;
using Metrics = int16_t __attribute__((vector_size(2 * kLanes)));

#ifdef __clang__
#define WIMAXBR_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define WIMAXBR_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Metrics{__VA_ARGS__})
#endif

// The code's output on each butterfly's upper branch. The other three branches follow by sign.
inline Metrics branch_signs(unsigned taps, int group) {
    Metrics signs{};
    for (int lane = 0; lane < kLanes; ++lane) {
        signs[lane] = __builtin_parity(2 * (group * kLanes + lane) & taps) ? -1 : 1;
    }
    return signs;
}

[[gnu::always_inline]] inline std::vector<int16_t> quantise(const float* soft, int64_t count) {
    float sums[kLanes] = {};
    for (int64_t n = 0; n + kLanes <= count; n += kLanes) {
        for (int lane = 0; lane < kLanes; ++lane) sums[lane] += std::abs(soft[n + lane]);
    }
    float total = 0;
    for (const float sum : sums) total += sum;
    const float scale = kMeanSoftLevel * count / total;
    std::vector<int16_t> levels(count);
    if (!(scale > 0 && std::isfinite(scale))) return levels;
    for (int64_t n = 0; n < count; ++n) {
        levels[n] = static_cast<int16_t>(std::min(std::max(soft[n] * scale, -127.0f), 127.0f));
    }
    return levels;
}

// If the signs alone are a codeword, no other is more likely. The code's inverse is
// u = (1 + D + D^2 + D^3 + D^4) c1 + (D^2 + D^4) c2.
[[gnu::always_inline]] inline bool read_clean_block(const float* soft, int64_t count,
                                                    uint8_t* bits) {
    if (count < kCodeMemory) return false;
    const int64_t row = kCodeMemory + count;
    const std::unique_ptr<uint8_t[]> rows(new uint8_t[3 * row]);
    uint8_t *first = &rows[kCodeMemory], *second = first + row, *input = second + row;
    for (int64_t n = 0; n < count; ++n) first[n] = soft[2 * n] < 0, second[n] = soft[2 * n + 1] < 0;
    wrap_tail(first, count), wrap_tail(second, count);
    for (int64_t n = 0; n < count; ++n) {
        input[n] = first[n] ^ first[n - 1] ^ first[n - 2] ^ first[n - 3] ^ first[n - 4] ^
                   second[n - 2] ^ second[n - 4];
    }
    wrap_tail(input, count);
    uint8_t wrong = 0;
    for (int64_t n = 0; n < count; ++n)
        wrong |=
            (first_coded_bit(input + n) ^ first[n]) | (second_coded_bit(input + n) ^ second[n]);
    if (!wrong) std::copy_n(input, count, bits);
    return !wrong;
}

}  // namespace

WIMAXBR_VECTORISED
void viterbi(const float* soft, int64_t bit_count, int64_t wrap_steps, uint8_t* bits) {
    if (read_clean_block(soft, bit_count, bits)) return;
    const std::vector<int16_t> levels = quantise(soft, 2 * bit_count);
    const int64_t steps = bit_count + 2 * wrap_steps;
    // Bit 2g + b of lane l is the oldest bit of the best way into state 2(8g + l) + b.
    const std::unique_ptr<Metrics[]> choices(new Metrics[steps]);
    Metrics first_signs[kGroups], second_signs[kGroups], metrics[2 * kGroups] = {};
    for (int group = 0; group < kGroups; ++group) {
        first_signs[group] = branch_signs(0b1001111, group);
        second_signs[group] = branch_signs(0b1101101, group);
    }

    int64_t pair = (bit_count - wrap_steps % bit_count) % bit_count;
    for (int64_t step = 0; step < steps; ++step) {
        const int16_t first = levels[2 * pair], second = levels[2 * pair + 1];
        if (++pair == bit_count) pair = 0;
        Metrics next[2 * kGroups], choice{};
#pragma GCC unroll 4
        for (int g = 0; g < kGroups; ++g) {
            const Metrics branch = first * first_signs[g] + second * second_signs[g];
            const Metrics even_low = metrics[g] + branch, even_high = metrics[g + kGroups] - branch;
            const Metrics odd_low = metrics[g] - branch, odd_high = metrics[g + kGroups] + branch;
            const Metrics even = even_high > even_low ? even_high : even_low;
            const Metrics odd = odd_high > odd_low ? odd_high : odd_low;
            next[2 * g] = WIMAXBR_SHUFFLE(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
            next[2 * g + 1] = WIMAXBR_SHUFFLE(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
            choice |= (even_high > even_low) & static_cast<int16_t>(1 << 2 * g);
            choice |= (odd_high > odd_low) & static_cast<int16_t>(2 << 2 * g);
        }
        choices[step] = choice;
        const int16_t shift = step % 32 == 0 ? next[0][0] : 0;  // Keeps the metrics within 16 bits.
#pragma GCC unroll 8
        for (int g = 0; g < 2 * kGroups; ++g) metrics[g] = next[g] - shift;
    }

    int16_t last[kStates];
    for (int s = 0; s < kStates; ++s) last[s] = metrics[s / kLanes][s % kLanes];
    unsigned state = static_cast<unsigned>(std::max_element(last, last + kStates) - last);
    for (int64_t step = steps - 1; step >= wrap_steps; --step) {
        const unsigned bit = state & 1;
        if (step < wrap_steps + bit_count) bits[step - wrap_steps] = static_cast<uint8_t>(bit);
        state >>= 1;
        state |= (choices[step][state % kLanes] >> (state / kLanes * 2 + bit) & 1) * kHalf;
    }
}

}  // namespace wimaxbr
