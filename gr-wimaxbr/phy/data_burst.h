// Data bursts: punctured, interleaved QPSK or 16-QAM on tiles with a pilot in each corner.
// phy/data_burst.py states the format.
#pragma once

#include "phy/sample.h"

namespace wimaxbr {

constexpr int kTilePilots = 4, kTileData = 8, kTileCells = kTilePilots + kTileData;
constexpr int kTileSigns = kTilePilots + 4 * kTileData;
constexpr int kSlotTiles = 6;

struct DataBurst {
    const int32_t* cells;  // By (tile, cell): indices into the grid, with the pilots first.
    const float* signs;    // By (tile, sign): those of the pilots, then the scrambler.
    int64_t tiles;
    int cell_bits;   // 2 or 4.
    bool punctured;  // To rate 3/4.

    int64_t byte_count() const { return tiles * cell_bits * (punctured ? 3 : 2) / 4; }
};

void place_data(const DataBurst& burst, const uint8_t* bytes, Sample* grid);

// Returns the SNR that the pilots show, as a ratio.
float decode_data(const DataBurst& burst, const Sample* grid, int64_t wrap_steps, uint8_t* bytes);

}  // namespace wimaxbr
