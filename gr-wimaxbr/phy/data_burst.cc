#include "phy/data_burst.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "phy/convolutional.h"
#include "phy/kernels.h"

namespace wimaxbr {
namespace {

constexpr float kQpskLevel = 0.70710678f, kQamStep = 0.31622777f;

// Where the bit at `place` of a tile lies in the output of the rate-1/2 code. Successive bits go to
// successive tiles. A punctured code sends X1 Y1 Y2 X3 of each six.
template <int kCellBits, bool kPunctured>
[[gnu::always_inline]] inline uint32_t coded_index(uint32_t tiles, uint32_t tile, uint32_t place) {
    const uint32_t sent = (place - tile) % (kTileData * kCellBits) * tiles + tile;
    return kPunctured ? sent / 4 * 6 + (sent & 3) + (sent >> 1 & 1) : sent;
}

[[gnu::always_inline]] inline std::vector<int8_t> encoded_signs(const uint8_t* bytes,
                                                                int64_t count) {
    std::vector<uint8_t> room(kCodeMemory + 8 * count);
    uint8_t* __restrict bits = room.data() + kCodeMemory;
    unpack_bits(bytes, count, bits);
    wrap_tail(bits, 8 * count);
    std::vector<int8_t> signs(16 * count);
    int8_t* __restrict out = signs.data();
    for (int64_t n = 0; n < 8 * count; ++n) {
        out[2 * n] = static_cast<int8_t>(1 - 2 * first_coded_bit(bits + n));
        out[2 * n + 1] = static_cast<int8_t>(1 - 2 * second_coded_bit(bits + n));
    }
    return signs;
}

template <int kCellBits, bool kPunctured>
[[gnu::always_inline]] inline void place_tiles(const DataBurst& burst, const int8_t* coded,
                                               Sample* grid) {
    constexpr int kBits = kTileData * kCellBits;
    const uint32_t tiles = static_cast<uint32_t>(burst.tiles);
    for (uint32_t tile = 0; tile < tiles; ++tile) {
        const int32_t* cells = burst.cells + tile * kTileCells;
        const float* signs = burst.signs + tile * kTileSigns;
        for (int n = 0; n < kTilePilots; ++n) grid[*cells++] = *signs++;
        uint32_t indices[kBits];
        int32_t placed[kBits];
        float bits[kBits], rails[2 * kTileData];
        for (int n = 0; n < kBits; ++n)
            indices[n] = coded_index<kCellBits, kPunctured>(tiles, tile, n);
        for (int n = 0; n < kBits; ++n) placed[n] = coded[indices[n]];
        for (int n = 0; n < kBits; ++n) bits[n] = static_cast<float>(placed[n]) * signs[n];
        for (int n = 0; n < 2 * kTileData; ++n) {
            if constexpr (kCellBits == 2)
                rails[n] = kQpskLevel * bits[n];
            else
                rails[n] = kQamStep * bits[2 * n] * (2 - bits[2 * n + 1]);
        }
        for (int n = 0; n < kTileData; ++n) grid[cells[n]] = Sample(rails[2 * n], rails[2 * n + 1]);
    }
}

// Writes each tile's channel power to `gains`, and returns the pilots' summed squared error.
template <int kCellBits, bool kPunctured>
[[gnu::always_inline]] inline float read_tiles(const DataBurst& burst, const Sample* grid,
                                               float* soft, float* gains) {
    constexpr int kBits = kTileData * kCellBits;
    const uint32_t tiles = static_cast<uint32_t>(burst.tiles);
    float noise = 0;
    for (uint32_t tile = 0; tile < tiles; ++tile) {
        const int32_t* cells = burst.cells + tile * kTileCells;
        const float* signs = burst.signs + tile * kTileSigns;
        Sample pilots[kTilePilots], channel = 0;
        for (Sample& pilot : pilots) channel += pilot = grid[*cells++] * *signs++;
        channel /= kTilePilots;
        for (const Sample& pilot : pilots) {
            const Sample error = pilot - channel;
            noise += error.real() * error.real() + error.imag() * error.imag();
        }
        gains[tile] = channel.real() * channel.real() + channel.imag() * channel.imag();
        const float border = 2 * kQamStep * gains[tile];
        float rails[2 * kTileData], bits[kBits];
        for (int n = 0; n < kTileData; ++n) {
            const Sample matched = multiply(grid[cells[n]], std::conj(channel));
            rails[2 * n] = matched.real();
            rails[2 * n + 1] = matched.imag();
        }
        for (int n = 0; n < 2 * kTileData; ++n) {
            bits[n * kCellBits / 2] = rails[n];
            if constexpr (kCellBits == 4) bits[2 * n + 1] = border - std::abs(rails[n]);
        }
        uint32_t indices[kBits];
        for (int n = 0; n < kBits; ++n) {
            indices[n] = coded_index<kCellBits, kPunctured>(tiles, tile, n);
            bits[n] *= signs[n];
        }
        for (int n = 0; n < kBits; ++n) soft[indices[n]] = bits[n];
    }
    return noise;
}

}  // namespace

WIMAXBR_VECTORISED
void place_data(const DataBurst& burst, const uint8_t* bytes, Sample* grid) {
    const std::vector<int8_t> coded = encoded_signs(bytes, burst.byte_count());
    if (burst.cell_bits == 2) {
        burst.punctured ? place_tiles<2, true>(burst, coded.data(), grid)
                        : place_tiles<2, false>(burst, coded.data(), grid);
    } else {
        burst.punctured ? place_tiles<4, true>(burst, coded.data(), grid)
                        : place_tiles<4, false>(burst, coded.data(), grid);
    }
}

WIMAXBR_VECTORISED
float decode_data(const DataBurst& burst, const Sample* grid, int64_t wrap_steps, uint8_t* bytes) {
    const int64_t count = burst.byte_count();
    std::vector<float> soft(16 * count), gains(burst.tiles);
    float noise;
    if (burst.cell_bits == 2) {
        noise = burst.punctured ? read_tiles<2, true>(burst, grid, soft.data(), gains.data())
                                : read_tiles<2, false>(burst, grid, soft.data(), gains.data());
    } else {
        noise = burst.punctured ? read_tiles<4, true>(burst, grid, soft.data(), gains.data())
                                : read_tiles<4, false>(burst, grid, soft.data(), gains.data());
    }
    std::vector<uint8_t> bits(8 * count);
    viterbi(soft.data(), 8 * count, wrap_steps, bits.data());
    pack_bits(bits.data(), count, bytes);

    noise /= (kTilePilots - 1) * burst.tiles;
    double capacity = 0;
    for (int64_t tile = 0; tile < burst.tiles; tile += kSlotTiles) {
        double product = 1;  // One logarithm serves a whole slot.
        for (int n = 0; n < kSlotTiles; ++n) product *= 1 + gains[tile + n] / noise;
        capacity += std::log(product);
    }
    return static_cast<float>(std::exp(capacity / burst.tiles) - 1);
}

}  // namespace wimaxbr
