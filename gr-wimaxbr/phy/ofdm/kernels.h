// What a node does to every frame. Each has a NumPy reference in python/wimaxbr/phy/references.
#pragma once

#include <vector>

#include "phy/kernels.h"

namespace wimaxbr {

struct SymbolShape {
    int64_t count;
    int size, period;  // In samples: the transform, and that with its prefix.
};

// In radians: first + per_row * row + per_column * column + per_both * row * column.
struct PhasePlane {
    double first, per_row, per_column, per_both;
};

// Windows that start a period apart are turned by `mixing`, transformed, and turned by `slope`.
// `dc_offset` is taken off first.
void demodulate(const Sample* samples, Sample dc_offset, SymbolShape shape,
                const PhasePlane& mixing, const PhasePlane& slope, Sample* grid);

// The reverse, with each carrier times its weight, if there are any. Each symbol's first samples
// are repeated after it. The whole is turned down until no rail passes `peak`. Each row is
// read before its symbol is written, so the grid may lie at the end of the samples.
void modulate(const Sample* grid, const Sample* weights, SymbolShape shape, double amplitude,
              const PhasePlane& slope, const PhasePlane& mixing, float peak, Sample* samples);

struct Pilots {
    int fft_size, count;
    const int64_t* positions;
    const float* inverses;  // They turn what is received there into the channel.
};

struct PreambleSurvey {
    double power, gap_power;
};

// Also writes the channel's size at so many whole delays. `taper` is by position.
PreambleSurvey survey_preamble(const Sample* spectrum, const Pilots& pilots, const float* taper,
                               int earliest_samples, int delays, float* sizes);

struct Interpolator {
    int rank;
    const float *eigenvalues, *analysis, *synthesis;
};

struct Smoothing {
    double gains, energy;
};

Smoothing smooth_channel(const Sample* spectrum, const Pilots& pilots, const Interpolator& filter,
                         double centre_samples, float noise_share, Sample* cfr);

struct BurstLayout {
    int64_t carriers;
    const int32_t* pilots;
    int64_t pilot_count;
    const int32_t* rails;  // Where each coded bit lies among a symbol's real and imaginary parts.
    int64_t rail_count;
    const int8_t* signs;  // For each symbol: those of its pilots, then the scrambler of its rails.
};

// Equalises QPSK symbols and adds up the repeats of a block of bit_count coded bits.
void soft_bits(const Sample* grid, int64_t rows, const Sample* cfr, const BurstLayout& layout,
               int64_t bit_count, float* soft);

// Codes the bytes, and repeats them over all the rows. Other carriers become 0.
void control_symbols(const uint8_t* bytes, int64_t byte_count, const BurstLayout& layout,
                     int64_t rows, Sample* grid);

constexpr int kSlotBytes = 6, kSlotTiles = 6, kTilePilots = 4, kTileCells = 12;
constexpr int kTileSigns = kTilePilots + 2 * (kTileCells - kTilePilots);

// One uplink burst of rate-1/2 QPSK.
struct Tiles {
    int count;
    const int64_t* cells;  // Indices into the grid, by (tile, cell), with the pilots first.
    const float* signs;    // For each tile: those of its pilots, then the scrambler of its rails.
};

void place_tiles(const uint8_t* bytes, const Tiles& tiles, Sample* grid);

// Returns the share of the burst's energy that the bytes explain.
float decode_tiles(const Sample* grid, const Tiles& tiles, int64_t wrap_steps, uint8_t* bytes);

struct Path {
    int row;  // Of the codes.
    double delay_samples;
    std::complex<double> gain;
};

struct PathSearch {
    const float* codes;  // By (row, chip).
    int rows, chips;
    const int64_t* positions;
    int fft_size, earliest_samples, latest_samples, most_paths;
    double threshold, faint_share;
};

std::vector<Path> find_paths(const Sample* chips, const PathSearch& search);

}  // namespace wimaxbr
