// The Python module wimaxbr._ofdm_kernels. A call of a few microseconds keeps the GIL, as handing
// it over would take longer.
#include <pybind11/stl.h>

#include <algorithm>
#include <array>
#include <optional>
#include <string>

#include "arrays.h"
#include "fft.h"
#include "kernels.h"
#include "phy/convolutional.h"

namespace wimaxbr {
namespace {

using Phase = std::array<double, 4>;

PhasePlane plane(const Phase& phase) {
    return {phase[0], phase[1], phase[2], phase[3]};
}

bool is_fft_size(int64_t size) {
    return kLeastFftSize <= size && size <= kMostFftSize && (size & (size - 1)) == 0;
}

void check_shape(SymbolShape shape) {
    require(shape.count > 0 && is_fft_size(shape.size) && shape.period % 8 == 0 &&
                shape.size <= shape.period &&
                shape.period <= std::min(2 * shape.size, kMostFftSize),
            "give some symbols of a power of two, with a prefix that is a multiple of 8");
}

const uint8_t* bytes_of(std::string_view text) {
    return reinterpret_cast<const uint8_t*>(text.data());
}

Array<Sample> demodulated(const Samples& samples, int64_t count, int size, int period,
                          const Phase& mixing, const Phase& slope, Sample dc_offset) {
    check_shape({count, size, period});
    require((count - 1) * period + size <= samples.size(), "the symbols must lie in the samples");
    Array<Sample> grid({count, int64_t{size}});
    demodulate(samples.data(), dc_offset, {count, size, period}, plane(mixing), plane(slope),
               grid.mutable_data());
    return grid;
}

void modulate_into(Array<Sample>& samples, const Array<Sample>& grid,
                   const std::optional<Array<Sample>>& weights, int period, double amplitude,
                   const Phase& slope, const Phase& mixing, float peak) {
    require(grid.ndim() == 2 && (!weights || weights->size() == grid.shape(1)),
            "the weights must be as long as a row of the grid");
    const SymbolShape shape{grid.shape(0), static_cast<int>(grid.shape(1)), period};
    check_shape(shape);
    require(samples.size() == shape.count * period, "give room for every symbol");
    modulate(grid.data(), weights ? weights->data() : nullptr, shape, amplitude, plane(slope),
             plane(mixing), peak, samples.mutable_data());
}

Pilots pilots_in(const Samples& spectrum, const Array<int64_t>& positions,
                 const Array<float>& inverses) {
    require(is_fft_size(spectrum.size()) && positions.size() == inverses.size() &&
                positions.size() <= spectrum.size() &&
                all_below(positions.data(), positions.size(), spectrum.size() - 2),
            "each pilot needs an inverse, and two carriers above it");
    return {int(spectrum.size()), int(positions.size()), positions.data(), inverses.data()};
}

py::tuple surveyed(const Samples& spectrum, const Array<int64_t>& positions,
                   const Array<float>& inverses, const Array<float>& taper, int earliest_samples,
                   int delays) {
    require(taper.size() == spectrum.size(), "the taper must be as long as the spectrum");
    Array<float> sizes(delays);
    const auto [power, gap_power] =
        survey_preamble(spectrum.data(), pilots_in(spectrum, positions, inverses), taper.data(),
                        earliest_samples, delays, sizes.mutable_data());
    return py::make_tuple(power, gap_power, sizes);
}

py::tuple smoothed(const Samples& spectrum, const Array<int64_t>& positions,
                   const Array<float>& inverses, const Array<float>& eigenvalues,
                   const Array<float>& analysis, const Array<float>& synthesis,
                   double centre_samples, float noise_share) {
    const int rank = eigenvalues.size();
    require(rank <= positions.size() && analysis.size() == positions.size() * rank &&
                synthesis.size() == rank * spectrum.size(),
            "the interpolator does not fit the pilots");
    const Interpolator filter{rank, eigenvalues.data(), analysis.data(), synthesis.data()};
    Array<Sample> cfr(spectrum.size());
    const auto [gains, energy] =
        smooth_channel(spectrum.data(), pilots_in(spectrum, positions, inverses), filter,
                       centre_samples, noise_share, cfr.mutable_data());
    return py::make_tuple(cfr, gains, energy);
}

// The control burst's layout, checked once.
class ControlLayout {
  public:
    ControlLayout(int64_t carriers, Array<int32_t> pilots, Array<int32_t> rails,
                  Array<int8_t> signs)
        : carriers_(carriers), pilots_(pilots), rails_(rails), signs_(signs) {
        require(signs.ndim() == 2 && signs.shape(1) == pilots.size() + rails.size() &&
                    all_below(pilots.data(), pilots.size(), carriers) &&
                    all_below(rails.data(), rails.size(), 2 * carriers),
                "the pilots, rails and signs do not fit each other");
    }

    void place(std::string_view block, Array<Sample>& grid, int64_t first, int64_t end) const {
        require(!block.empty(), "the block is empty");
        const BurstLayout layout = from_row(grid, first, end);
        control_symbols(bytes_of(block), block.size(), layout, end - first,
                        grid.mutable_data() + first * carriers_);
    }

    py::bytes decode(const Array<Sample>& grid, const Array<Sample>& cfr, int64_t first,
                     int64_t end, int64_t byte_count, int64_t wrap_steps) const {
        require(cfr.size() == carriers_ && byte_count > 0 && wrap_steps >= 0,
                "give a channel for every carrier, and some bytes");
        const BurstLayout layout = from_row(grid, first, end);
        std::vector<float> soft(16 * byte_count);
        std::vector<uint8_t> bits(8 * byte_count);
        std::string block(byte_count, 0);
        soft_bits(grid.data() + first * carriers_, end - first, cfr.data(), layout, soft.size(),
                  soft.data());
        viterbi(soft.data(), bits.size(), wrap_steps, bits.data());
        pack_bits(bits.data(), byte_count, reinterpret_cast<uint8_t*>(block.data()));
        return block;
    }

  private:
    BurstLayout from_row(const Array<Sample>& grid, int64_t first, int64_t end) const {
        require(grid.ndim() == 2 && grid.shape(1) == carriers_ && 0 <= first && first < end &&
                    end <= std::min(grid.shape(0), signs_.shape(0)),
                "the rows must lie in the grid and in the downlink");
        return {carriers_,     pilots_.data(), pilots_.size(),
                rails_.data(), rails_.size(),  signs_.data(first, 0)};
    }

    int64_t carriers_;
    Array<int32_t> pilots_, rails_;
    Array<int8_t> signs_;
};

// `cells` is by (slot, tile, cell), and `signs` by tile.
Tiles tiles_at(const Array<Sample>& grid, const Array<int64_t>& cells, const Array<float>& signs,
               int64_t first_slot) {
    const int count = signs.size() / kTileSigns, slot_cells = kSlotTiles * kTileCells;
    require(count > 0 && count % kSlotTiles == 0 && first_slot >= 0 &&
                first_slot * slot_cells + count * kTileCells <= cells.size() &&
                all_below(cells.data() + first_slot * slot_cells, count * kTileCells, grid.size()),
            "the burst must lie in the uplink's slots");
    return {count, cells.data() + first_slot * slot_cells, signs.data()};
}

void place_header(Array<Sample>& grid, const Array<int64_t>& cells, const Array<float>& signs,
                  int64_t first_slot, std::string_view payload) {
    const Tiles tiles = tiles_at(grid, cells, signs, first_slot);
    require(payload.size() == size_t(tiles.count / kSlotTiles * kSlotBytes),
            "the payload must fill its slots");
    place_tiles(bytes_of(payload), tiles, grid.mutable_data());
}

py::list decode_headers(const Array<Sample>& grid, const Array<int64_t>& cells,
                        const Array<float>& signs, const std::vector<int64_t>& first_slots,
                        int64_t wrap_steps) {
    require(wrap_steps >= 0, "wrap_steps must not be negative");
    py::list bursts;
    for (const int64_t first_slot : first_slots) {
        const Tiles tiles = tiles_at(grid, cells, signs, first_slot);
        std::string data(tiles.count / kSlotTiles * kSlotBytes, 0);
        const float share =
            decode_tiles(grid.data(), tiles, wrap_steps, reinterpret_cast<uint8_t*>(data.data()));
        bursts.append(py::make_tuple(py::bytes(data), share));
    }
    return bursts;
}

py::list found_paths(const Array<Sample>& chips, const Array<float>& codes,
                     const Array<int64_t>& positions, int fft_size, int earliest, int latest,
                     int most_paths, double threshold, double faint_share) {
    const int length = chips.size();
    require(codes.ndim() == 2 && codes.shape(0) > 0 && codes.shape(1) == length &&
                positions.size() == length && is_fft_size(fft_size) && is_fft_size(2 * fft_size) &&
                all_below(positions.data(), length, fft_size) && earliest < latest,
            "the chips, codes, positions and delays do not fit each other");
    const PathSearch search{codes.data(), static_cast<int>(codes.shape(0)),
                            length,       positions.data(),
                            fft_size,     earliest,
                            latest,       most_paths,
                            threshold,    faint_share};
    py::list paths;
    for (const Path& path : find_paths(chips.data(), search))
        paths.append(py::make_tuple(path.row, path.delay_samples, path.gain));
    return paths;
}

}  // namespace
}  // namespace wimaxbr

PYBIND11_MODULE(_ofdm_kernels, module) {
    using namespace wimaxbr;
    using namespace pybind11::literals;
    module.def("demodulate", &demodulated);
    module.def("modulate", &modulate_into, "samples"_a.noconvert(), "grid"_a, "weights"_a,
               "period"_a, "amplitude"_a, "slope"_a, "mixing"_a, "peak"_a);
    module.def("survey_preamble", &surveyed);
    module.def("smooth_channel", &smoothed);
    // A converted grid would be a copy, and what was placed in it would be lost.
    py::class_<ControlLayout>(module, "ControlLayout")
        .def(py::init<int64_t, Array<int32_t>, Array<int32_t>, Array<int8_t>>())
        .def("place", &ControlLayout::place, "block"_a, "grid"_a.noconvert(), "first"_a, "end"_a)
        .def("decode", &ControlLayout::decode);
    module.def("place_header", &place_header, "grid"_a.noconvert(), "cells"_a, "signs"_a,
               "first_slot"_a, "payload"_a);
    module.def("decode_headers", &decode_headers);
    module.def("find_paths", &found_paths);
}
