// The data bursts' part of wimaxbr._phy_kernels.
#include <pybind11/stl.h>

#include <algorithm>
#include <string>
#include <tuple>
#include <vector>

#include "arrays.h"
#include "phy/data_burst.h"

namespace wimaxbr {
namespace {

using Place = std::tuple<int64_t, int64_t, int>;  // The first slot, the slots, and the rate.

DataBurst checked_burst(const Array<int32_t>& cells, const Array<float>& signs, int64_t grid_size,
                        const Place& place) {
    const auto [first_slot, slots, rate] = place;
    const int64_t table_slots = cells.size() / (kSlotTiles * kTileCells);
    require(signs.size() == table_slots * kSlotTiles * kTileSigns && 0 <= rate && rate < 4 &&
                0 <= first_slot && 0 < slots && slots <= table_slots - first_slot,
            "a burst needs a rate from 0 to 3, and slots that exist");
    const int64_t first = first_slot * kSlotTiles;
    const DataBurst burst{cells.data() + first * kTileCells, signs.data() + first * kTileSigns,
                          slots * kSlotTiles, rate < 2 ? 2 : 4, rate % 2 == 1};
    uint32_t highest = 0;
    for (int64_t n = 0; n < burst.tiles * kTileCells; ++n) {
        highest = std::max(highest, static_cast<uint32_t>(burst.cells[n]));
    }
    require(highest < grid_size, "the burst lies outside the grid");
    return burst;
}

void place(Array<Sample>& grid, const Array<int32_t>& cells, const Array<float>& signs,
           const Place& where, std::string bytes) {
    const DataBurst burst = checked_burst(cells, signs, grid.size(), where);
    require(static_cast<int64_t>(bytes.size()) <= burst.byte_count(), "the bytes do not fit");
    bytes.resize(burst.byte_count(), '\xff');
    place_data(burst, reinterpret_cast<const uint8_t*>(bytes.data()), grid.mutable_data());
}

// It keeps the GIL: a whole frame takes less time than winning that back can.
py::list decode(const Array<Sample>& grid, const Array<int32_t>& cells, const Array<float>& signs,
                const std::vector<Place>& places, int64_t wrap_steps) {
    require(wrap_steps >= 0, "wrap_steps must not be negative");
    py::list results;
    for (const Place& where : places) {
        const DataBurst burst = checked_burst(cells, signs, grid.size(), where);
        std::string bytes(burst.byte_count(), 0);
        const float snr =
            decode_data(burst, grid.data(), wrap_steps, reinterpret_cast<uint8_t*>(bytes.data()));
        results.append(py::make_tuple(py::bytes(bytes), snr));
    }
    return results;
}

}  // namespace

void bind_data_bursts(py::module_& module) {
    module.def("place_data", &place, py::arg().noconvert(), py::arg(), py::arg(), py::arg(),
               py::arg());
    module.def("decode_data", &decode);
}

}  // namespace wimaxbr
