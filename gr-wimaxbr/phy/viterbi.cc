#include <algorithm>
#include <cmath>
#include <cstring>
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
// From this length on, the two halves of a block are decoded side by side where vectors are wide.
constexpr int64_t kSplitBits = 2048;

template <int kParts>
struct Wide;
template <>
struct Wide<1> {
    using Metrics = int16_t __attribute__((vector_size(2 * kLanes)));
};
template <>
struct Wide<2> {
    using Metrics = int16_t __attribute__((vector_size(4 * kLanes)));
};

using Pairs = int32_t __attribute__((vector_size(4 * kLanes)));

#ifdef __clang__
#define WIMAXBR_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define WIMAXBR_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, Metrics{__VA_ARGS__})
#endif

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

// Decodes kParts equal stretches of the block, each in eight lanes and with its own run-in.
template <int kParts>
[[gnu::always_inline]] inline void decode_parts(const float* soft, int64_t bit_count,
                                                int64_t wrap_steps, uint8_t* bits) {
    using Metrics = typename Wide<kParts>::Metrics;
    const std::vector<int16_t> block = quantise(soft, 2 * bit_count);
    std::vector<int16_t> levels(2 * (bit_count + 2 * wrap_steps) + kLanes);
    int64_t from = 2 * ((bit_count - wrap_steps % bit_count) % bit_count);
    for (int64_t to = 0, size = levels.size(); to < size; from = 0) {
        const int64_t run = std::min(size - to, 2 * bit_count - from);
        std::copy_n(block.data() + from, run, levels.data() + to);
        to += run;
    }

    // The code's output on each butterfly's upper branch. The other three branches follow by sign,
    // and so do the groups: the second output flips in the upper two.
    Metrics first_signs, second_signs, metrics[2 * kGroups] = {};
    for (int lane = 0; lane < kParts * kLanes; ++lane) {
        first_signs[lane] = __builtin_parity(2 * (lane % kLanes) & 0b1001111) ? -1 : 1;
        second_signs[lane] = __builtin_parity(2 * (lane % kLanes) & 0b1101101) ? -1 : 1;
    }
    const int64_t part_bits = bit_count / kParts, steps = part_bits + 2 * wrap_steps;
    // Bit 2g + b of lane l is the oldest bit of the best way into state 2(8g + l) + b.
    const std::unique_ptr<int16_t[]> choices(new int16_t[steps * kParts * kLanes]);
    for (int64_t step = 0; step < steps; ++step) {
        Metrics first, second;
        if constexpr (kParts == 1) {
            first = levels[2 * step] * first_signs;
            second = levels[2 * step + 1] * second_signs;
        } else {
            int32_t one, other;
            std::memcpy(&one, &levels[2 * step], sizeof one);
            std::memcpy(&other, &levels[2 * (step + part_bits)], sizeof other);
            const Pairs low = {-1, -1, -1, -1, 0, 0, 0, 0};
            const Metrics both = reinterpret_cast<Metrics>((one & low) | (other & ~low));
            first = WIMAXBR_SHUFFLE(both, both, 0, 0, 0, 0, 0, 0, 0, 0, 8, 8, 8, 8, 8, 8, 8, 8);
            second = WIMAXBR_SHUFFLE(both, both, 1, 1, 1, 1, 1, 1, 1, 1, 9, 9, 9, 9, 9, 9, 9, 9);
            first *= first_signs;
            second *= second_signs;
        }
        Metrics next[2 * kGroups], choice{};
#pragma GCC unroll 4
        for (int g = 0; g < kGroups; ++g) {
            const Metrics branch = g < kGroups / 2 ? first + second : first - second;
            const Metrics even_low = metrics[g] + branch, even_high = metrics[g + kGroups] - branch;
            const Metrics odd_low = metrics[g] - branch, odd_high = metrics[g + kGroups] + branch;
            const Metrics even = even_high > even_low ? even_high : even_low;
            const Metrics odd = odd_high > odd_low ? odd_high : odd_low;
            if constexpr (kParts == 1) {
                next[2 * g] = WIMAXBR_SHUFFLE(even, odd, 0, 8, 1, 9, 2, 10, 3, 11);
                next[2 * g + 1] = WIMAXBR_SHUFFLE(even, odd, 4, 12, 5, 13, 6, 14, 7, 15);
            } else {
                next[2 * g] = WIMAXBR_SHUFFLE(even, odd, 0, 16, 1, 17, 2, 18, 3, 19, 8, 24, 9, 25,
                                              10, 26, 11, 27);
                next[2 * g + 1] = WIMAXBR_SHUFFLE(even, odd, 4, 20, 5, 21, 6, 22, 7, 23, 12, 28, 13,
                                                  29, 14, 30, 15, 31);
            }
            choice |= (even_high > even_low) & static_cast<int16_t>(1 << 2 * g);
            choice |= (odd_high > odd_low) & static_cast<int16_t>(2 << 2 * g);
        }
        std::memcpy(&choices[step * kParts * kLanes], &choice, sizeof choice);
#pragma GCC unroll 8
        for (int g = 0; g < 2 * kGroups; ++g) metrics[g] = next[g];
        if (step % 32 == 0) {  // Keeps the metrics within 16 bits.
            Metrics shift = next[0];
            for (int lane = 0; lane < kParts * kLanes; ++lane)
                shift[lane] = shift[lane / kLanes * kLanes];
#pragma GCC unroll 8
            for (int g = 0; g < 2 * kGroups; ++g) metrics[g] -= shift;
        }
    }

    int16_t last[2 * kGroups][kParts][kLanes];
#pragma GCC unroll 8
    for (int g = 0; g < 2 * kGroups; ++g) {
        const Metrics group = metrics[g];
        std::memcpy(last[g], &group, sizeof group);
    }
    unsigned states[kParts] = {};
    for (int part = 0; part < kParts; ++part) {
        const auto metric = [&](unsigned state) {
            return last[state / kLanes][part][state % kLanes];
        };
        for (unsigned state = 1; state < kStates; ++state) {
            if (metric(state) > metric(states[part])) states[part] = state;
        }
    }
    for (int64_t step = steps - 1; step >= wrap_steps; --step) {
#pragma GCC unroll 2
        for (int part = 0; part < kParts; ++part) {
            const unsigned bit = states[part] & 1, state = states[part] >> 1;
            if (step < wrap_steps + part_bits) {
                bits[part * part_bits + step - wrap_steps] = static_cast<uint8_t>(bit);
            }
            const int16_t choice = choices[(step * kParts + part) * kLanes + state % kLanes];
            states[part] = state | (choice >> (state / kLanes * 2 + bit) & 1) * kHalf;
        }
    }
}

#ifdef __x86_64__
[[gnu::target("avx2")]] void decode_halves(const float* soft, int64_t bit_count, int64_t wrap_steps,
                                           uint8_t* bits) {
    decode_parts<2>(soft, bit_count, wrap_steps, bits);
}
#endif

}  // namespace

WIMAXBR_VECTORISED
void viterbi(const float* soft, int64_t bit_count, int64_t wrap_steps, uint8_t* bits) {
    if (read_clean_block(soft, bit_count, bits)) return;
#ifdef __x86_64__
    if (bit_count >= kSplitBits && __builtin_cpu_supports("avx2")) {
        return decode_halves(soft, bit_count, wrap_steps, bits);
    }
#endif
    decode_parts<1>(soft, bit_count, wrap_steps, bits);
}

}  // namespace wimaxbr
