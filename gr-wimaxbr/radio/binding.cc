#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>

#include "kernels.h"

namespace py = pybind11;

namespace wimaxbr {
namespace {

template <typename T>
using Array = py::array_t<T, py::array::c_style>;

void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

Array<Sample> product(const Array<Sample>& vector, const Array<Sample>& matrix) {
    require(matrix.ndim() == 2 && matrix.shape(0) == vector.size(),
            "the matrix needs a row for each entry of the vector");
    Array<Sample> out(matrix.shape(1));
    vector_times_matrix(vector.data(), matrix.data(), matrix.shape(0), matrix.shape(1),
                        out.mutable_data());
    return out;
}

Array<Sample> rotated_rows(const Array<Sample>& in, int64_t row_step, py::ssize_t rows,
                           py::ssize_t columns, double first, double per_row, double per_column,
                           double per_both) {
    require(rows > 0 && columns > 0 && columns % kRotateLanes == 0 && row_step >= 0 &&
                (rows - 1) * row_step + columns <= in.size(),
            "the rows must lie inside the input, and be a multiple of 32 long");
    Array<Sample> out({rows, columns});
    // A few microseconds: less than it would take to hand the GIL over.
    rotate(in.data(), row_step, rows, columns, {first, per_row, per_column, per_both},
           out.mutable_data());
    return out;
}

bool all_below(const Array<int32_t>& indices, int64_t limit) {
    return std::all_of(indices.data(), indices.data() + indices.size(),
                       [limit](int32_t index) { return 0 <= index && index < limit; });
}

Array<float> combined_soft_bits(const Array<Sample>& grid, const Array<Sample>& cfr,
                                const Array<int32_t>& pilots, const Array<int32_t>& rails,
                                const Array<float>& signs, py::ssize_t bit_count) {
    require(grid.ndim() == 2 && grid.shape(1) == cfr.size() && bit_count > 0 &&
                signs.size() == grid.shape(0) * (pilots.size() + rails.size()) &&
                all_below(pilots, cfr.size()) && all_below(rails, 2 * cfr.size()),
            "the grid, the channel and the layout do not fit each other");
    const BurstLayout layout{cfr.size(),   pilots.data(), pilots.size(),
                             rails.data(), rails.size(),  signs.data()};
    Array<float> soft(bit_count);
    float* out = soft.mutable_data();
    {
        py::gil_scoped_release released;
        soft_bits(grid.data(), grid.shape(0), cfr.data(), layout, bit_count, out);
    }
    return soft;
}

Array<uint8_t> viterbi_rows(const Array<float>& soft, int64_t wrap_steps) {
    require(soft.ndim() == 2 && soft.shape(1) > 0 && soft.shape(1) % 8 == 0 && wrap_steps >= 0,
            "soft must be rows of a multiple of eight, and wrap_steps not negative");
    const py::ssize_t rows = soft.shape(0), bit_count = soft.shape(1) / 2;
    Array<uint8_t> bits({rows, bit_count});
    uint8_t* out = bits.mutable_data();
    {
        py::gil_scoped_release released;
        for (py::ssize_t row = 0; row < rows; ++row) {
            viterbi(soft.data() + 2 * row * bit_count, bit_count, wrap_steps,
                    out + row * bit_count);
        }
    }
    return bits;
}

void add_arrival(Array<Sample> out, int64_t first, const Array<Sample>& burst,
                 double first_position, double position_step, double cfo_cycles,
                 const Array<double>& delays, const Array<Sample>& gains, double knot_spacing,
                 const Array<float>& sinc) {
    const py::ssize_t paths = delays.size();
    require(paths > 0 && std::is_sorted(delays.data(), delays.data() + paths) &&
                delays.data()[paths - 1] - delays.data()[0] <= kMaxSpreadSamples,
            "delays must ascend, over at most 200 samples");
    require(gains.ndim() == 2 && gains.shape(0) >= 2 && gains.shape(1) == paths,
            "gains must be (knots, paths), with two knots or more");
    require(sinc.ndim() == 2 && sinc.shape(0) >= 2 && sinc.shape(1) == kSincTaps,
            "sinc must be (fractions, SINC_TAPS)");
    require(first >= 0 && knot_spacing > 0 && std::isfinite(first_position + position_step),
            "first, knot_spacing or the position is out of range");
    const Arrival arrival{burst.data(),   burst.size(),  first_position, position_step,
                          cfo_cycles,     delays.data(), paths,          gains.data(),
                          gains.shape(0), knot_spacing,  sinc.data(),    sinc.shape(0) - 1};
    Sample* samples = out.mutable_data();
    py::gil_scoped_release released;
    propagate(arrival, first, out.size(), samples);
}

int64_t impair_array(Array<Sample> samples, uint64_t first_index, const Array<Sample>& phase_noise,
                     const Array<float>& normal, float noise_per_rail, Sample dc_offset,
                     float levels) {
    require(phase_noise.size() > 0 && phase_noise.size() % kBlockSamples == 0,
            "phase_noise must be a whole number of blocks");
    require(normal.size() == kNormalTableSize, "normal must have 65536 entries");
    const FrontEnd front_end{phase_noise.data(), phase_noise.size(), normal.data(),
                             noise_per_rail,     dc_offset,          levels};
    Sample* data = samples.mutable_data();
    py::gil_scoped_release released;
    return impair(front_end, first_index, samples.size(), data);
}

}  // namespace
}  // namespace wimaxbr

PYBIND11_MODULE(_radio_kernels, module) {
    module.attr("BLOCK_SAMPLES") = wimaxbr::kBlockSamples;
    module.attr("SINC_TAPS") = wimaxbr::kSincTaps;
    module.attr("MEAN_SOFT_LEVEL") = wimaxbr::kMeanSoftLevel;
    module.def("vector_times_matrix", &wimaxbr::product);
    module.def("rotate", &wimaxbr::rotated_rows);
    module.def("soft_bits", &wimaxbr::combined_soft_bits);
    module.def("viterbi", &wimaxbr::viterbi_rows);
    module.def("propagate", &wimaxbr::add_arrival);
    module.def("impair", &wimaxbr::impair_array);
}
