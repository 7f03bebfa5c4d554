// The references are in python/wimaxbr/phy/references/uplink_burst.py.
#include <algorithm>
#include <cmath>

#include "kernels.h"
#include "phy/convolutional.h"

namespace wimaxbr {
namespace {

constexpr int kTileRails = kTileSigns - kTilePilots, kTileBits = kTileRails / 2;

// Successive coded bits go to successive tiles.
[[gnu::always_inline]] inline Sample sent_cell(const Tiles& tiles, const float* levels, int tile,
                                               int cell) {
    const float* signs = tiles.signs + tile * kTileSigns;
    if (cell < kTilePilots) return signs[cell];
    const int rail = 2 * (cell - kTilePilots);
    return {levels[rail * tiles.count + tile] * signs[kTilePilots + rail],
            levels[(rail + 1) * tiles.count + tile] * signs[kTilePilots + rail + 1]};
}

}  // namespace

void place_tiles(const uint8_t* bytes, const Tiles& tiles, Sample* grid) {
    std::vector<uint8_t> bits(kCodeMemory + tiles.count * kTileBits);
    std::vector<float> levels(tiles.count * kTileRails);
    unpack_bits(bytes, tiles.count * kTileBits / 8, &bits[kCodeMemory]);
    coded_levels(&bits[kCodeMemory], tiles.count * kTileBits, M_SQRT1_2, levels.data());
    for (int tile = 0; tile < tiles.count; ++tile) {
        for (int cell = 0; cell < kTileCells; ++cell)
            grid[tiles.cells[tile * kTileCells + cell]] =
                sent_cell(tiles, levels.data(), tile, cell);
    }
}

WIMAXBR_VECTORISED
float decode_tiles(const Sample* grid, const Tiles& tiles, int64_t wrap_steps, uint8_t* bytes) {
    const int bit_count = tiles.count * kTileBits;
    std::vector<Sample> received(tiles.count * kTileCells);
    std::vector<float> levels(2 * bit_count);
    std::vector<uint8_t> bits(kCodeMemory + bit_count);
    double energy = 0;
    for (int tile = 0; tile < tiles.count; ++tile) {
        Sample* cells = &received[tile * kTileCells];
        const float* signs = tiles.signs + tile * kTileSigns;
        for (int cell = 0; cell < kTileCells; ++cell) {
            const Sample value = grid[tiles.cells[tile * kTileCells + cell]];
            const double power = std::norm(std::complex<double>(value));
            if (std::isfinite(power)) cells[cell] = value, energy += power;
        }
        Sample channel = 0;
        for (int cell = 0; cell < kTilePilots; ++cell) channel += cells[cell] * signs[cell];
        for (int rail = 0; rail < kTileRails; rail += 2) {
            const Sample matched = multiply(cells[kTilePilots + rail / 2], std::conj(channel));
            levels[rail * tiles.count + tile] = matched.real() * signs[kTilePilots + rail];
            levels[(rail + 1) * tiles.count + tile] =
                matched.imag() * signs[kTilePilots + rail + 1];
        }
    }
    viterbi(levels.data(), bit_count, wrap_steps, &bits[kCodeMemory]);
    pack_bits(&bits[kCodeMemory], bit_count / 8, bytes);

    coded_levels(&bits[kCodeMemory], bit_count, M_SQRT1_2, levels.data());
    double explained = 0;
    for (int tile = 0; tile < tiles.count; ++tile) {
        Sample fitted = 0;
#pragma GCC unroll 12
        for (int cell = 0; cell < kTileCells; ++cell) {
            const Sample sent = sent_cell(tiles, levels.data(), tile, cell);
            fitted += multiply(received[tile * kTileCells + cell], std::conj(sent));
        }
        explained += std::norm(std::complex<double>(fitted));
    }
    return explained / std::max(kTileCells * energy, 1e-30);
}

}  // namespace wimaxbr
