// The encoder of python/wimaxbr/phy/fec.py, on one bit a byte.
#pragma once

#include <cstdint>

namespace wimaxbr {

constexpr int kCodeMemory = 6;

// The two coded bits of `*bit`. The six bits before it must be readable.
[[gnu::always_inline]] inline uint8_t first_coded_bit(const uint8_t* bit) {
    return bit[0] ^ bit[-1] ^ bit[-2] ^ bit[-3] ^ bit[-6];
}

[[gnu::always_inline]] inline uint8_t second_coded_bit(const uint8_t* bit) {
    return bit[0] ^ bit[-2] ^ bit[-3] ^ bit[-5] ^ bit[-6];
}

// Copies the last six of `count` values to before the first, as the code bites its tail.
[[gnu::always_inline]] inline void wrap_tail(uint8_t* values, int64_t count) {
    for (int n = 1; n <= kCodeMemory; ++n) values[-n] = values[count - n];
}

[[gnu::always_inline]] inline void unpack_bits(const uint8_t* bytes, int64_t count, uint8_t* bits) {
    for (int64_t n = 0; n < count; ++n) {
        for (int bit = 0; bit < 8; ++bit) bits[8 * n + bit] = bytes[n] >> (7 - bit) & 1;
    }
}

[[gnu::always_inline]] inline void pack_bits(const uint8_t* bits, int64_t count, uint8_t* bytes) {
    for (int64_t n = 0; n < count; ++n) {
        uint8_t byte = 0;
        for (int bit = 0; bit < 8; ++bit) byte |= bits[8 * n + bit] << (7 - bit);
        bytes[n] = byte;
    }
}

// Two levels for each bit, +`level` for a coded 0. There must be room for six bits before `bits`.
[[gnu::always_inline]] inline void coded_levels(uint8_t* bits, int64_t count, float level,
                                                float* __restrict levels) {
    wrap_tail(bits, count);
    for (int64_t n = 0; n < count; ++n) {
        levels[2 * n] = level - 2 * level * first_coded_bit(bits + n);
        levels[2 * n + 1] = level - 2 * level * second_coded_bit(bits + n);
    }
}

}  // namespace wimaxbr
