#include "phy/data_burst.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "phy/kernels.h"

namespace wimaxbr {
namespace {

constexpr float kQpskLevel = 0.70710678f, kQamStep = 0.31622777f;

// Where the sent bit `index` lies in the output of the rate-1/2 code: X1 Y1 Y2 X3 of each six.
inline int64_t coded_index(int64_t index, bool punctured) {
    return punctured ? index / 4 * 6 + (index & 3) + (index >> 1 & 1) : index;
}

// Calls visit(coded bit, place among the burst's bits). Successive bits go to successive tiles.
template <class Visit>
[[gnu::always_inline]] inline void interleave(const DataBurst& burst, Visit visit) {
    const int64_t tile_bits = kTileData * burst.cell_bits, tiles = burst.tiles;
    const bool punctured = burst.punctured;
    for (int64_t round = 0; round < tile_bits; ++round) {
        for (int64_t tile = 0; tile < tiles; ++tile) {
            visit(coded_index(round * tiles + tile, punctured),
                  tile * tile_bits + ((round + tile) & (tile_bits - 1)));
        }
    }
}

std::vector<int8_t> encoded_signs(const uint8_t* bytes, int64_t count) {
    std::vector<int8_t> signs(16 * count);
    int8_t* __restrict out = signs.data();
    unsigned history = bytes[count - 1];  // Tail-biting.
    for (int64_t n = 0; n < count; ++n) {
        history = history << 8 | bytes[n];
        const unsigned shared = history ^ history >> 2 ^ history >> 3 ^ history >> 6;
        const unsigned first = shared ^ history >> 1, second = shared ^ history >> 5;
        for (int bit = 7; bit >= 0; --bit) {
            *out++ = static_cast<int8_t>(1 - 2 * (first >> bit & 1));
            *out++ = static_cast<int8_t>(1 - 2 * (second >> bit & 1));
        }
    }
    return signs;
}

}  // namespace

WIMAXBR_VECTORISED
void place_data(const DataBurst& burst, const uint8_t* bytes, Sample* grid) {
    const std::vector<int8_t> coded = encoded_signs(bytes, burst.byte_count());
    std::vector<float> placed(burst.tiles * kTileData * burst.cell_bits);
    interleave(burst, [&](int64_t from, int64_t to) { placed[to] = coded[from]; });
    const float* bits = placed.data();
    for (int64_t tile = 0; tile < burst.tiles; ++tile) {
        const int32_t* cells = burst.cells + tile * kTileCells;
        const float* signs = burst.signs + tile * kTileSigns;
        for (int n = 0; n < kTilePilots; ++n) grid[*cells++] = *signs++;
        for (int n = 0; n < kTileData; ++n, bits += burst.cell_bits, signs += burst.cell_bits) {
            if (burst.cell_bits == 2) {
                grid[cells[n]] = kQpskLevel * Sample(bits[0] * signs[0], bits[1] * signs[1]);
            } else {
                grid[cells[n]] = kQamStep * Sample(bits[0] * signs[0] * (2 - bits[1] * signs[1]),
                                                   bits[2] * signs[2] * (2 - bits[3] * signs[3]));
            }
        }
    }
}

WIMAXBR_VECTORISED
float decode_data(const DataBurst& burst, const Sample* grid, int64_t wrap_steps, uint8_t* bytes) {
    std::vector<float> placed(burst.tiles * kTileData * burst.cell_bits), gains(burst.tiles);
    float* out = placed.data();
    float noise = 0;
    for (int64_t tile = 0; tile < burst.tiles; ++tile) {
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
        for (int n = 0; n < kTileData; ++n) {
            const Sample matched = multiply(grid[cells[n]], std::conj(channel));
            for (const float rail : {matched.real(), matched.imag()}) {
                *out++ = rail * *signs++;
                if (burst.cell_bits == 4) *out++ = (border - std::abs(rail)) * *signs++;
            }
        }
    }

    const int64_t count = burst.byte_count();
    std::vector<float> soft(16 * count);
    interleave(burst, [&](int64_t to, int64_t from) { soft[to] = placed[from]; });
    std::vector<uint8_t> bits(8 * count);
    viterbi(soft.data(), 8 * count, wrap_steps, bits.data());
    for (int64_t n = 0; n < count; ++n) {
        unsigned byte = 0;
        for (int bit = 0; bit < 8; ++bit) byte = byte << 1 | bits[8 * n + bit];
        bytes[n] = static_cast<uint8_t>(byte);
    }

    noise /= (kTilePilots - 1) * burst.tiles;
    float capacity = 0;
    for (const float gain : gains) capacity += std::log(1 + gain / noise);
    return std::exp(capacity / burst.tiles) - 1;
}

}  // namespace wimaxbr
