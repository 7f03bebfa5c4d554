// The Python module wimaxbr._phy_kernels.
#include <algorithm>
#include <optional>

#include "arrays.h"
#include "kernels.h"

namespace wimaxbr {
namespace {

Array<Sample> product(const Array<Sample>& vector, const Array<Sample>& matrix) {
    require(matrix.ndim() == 2 && matrix.shape(0) == vector.size(),
            "the matrix needs a row for each entry of the vector");
    Array<Sample> out(matrix.shape(1));
    vector_times_matrix(vector.data(), matrix.data(), matrix.shape(0), matrix.shape(1),
                        out.mutable_data());
    return out;
}

Array<Sample> row_products(const Array<Sample>& matrix) {
    require(matrix.ndim() == 2 && matrix.size() > 0, "give a matrix that is not empty");
    Array<Sample> out(matrix.shape(0));
    products_with_first_row(matrix.data(), matrix.shape(0), matrix.shape(1), out.mutable_data());
    return out;
}

using Samples = py::array_t<Sample, py::array::c_style | py::array::forcecast>;

std::complex<double> inner(const Samples& a, const Samples& b) {
    require(a.size() == b.size(), "give two vectors of one length");
    return inner_product(a.data(), b.data(), a.size());
}

double mean_square(const Samples& values) {
    return inner_product(values.data(), values.data(), values.size()).real() / values.size();
}

py::tuple summed_pilots(const Samples& spectrum, const Array<int64_t>& pilots,
                        const Array<float>& signs) {
    const auto is_inside = [&](int64_t pilot) { return 0 < pilot && pilot < spectrum.size() - 1; };
    require(pilots.size() == signs.size() &&
                std::all_of(pilots.data(), pilots.data() + pilots.size(), is_inside),
            "each pilot needs a sign, and a carrier on either side");
    const PilotSums sums = pilot_sums(spectrum.data(), pilots.data(), signs.data(), pilots.size());
    return py::make_tuple(sums.turn, sums.below, sums.above, sums.energy, sums.below_energy);
}

Array<Sample> fitted_filters(const Array<Sample>& products, const Array<int32_t>& depths,
                             double horizon_frames) {
    require(products.ndim() == 2 && products.shape(0) == depths.size() &&
                depths.size() > kMaxOrder && products.shape(1) == kMaxOrder + 1,
            "products must be (frames, 13), with a depth for each of over 12 frames");
    require(0 <= horizon_frames && horizon_frames < 100, "the horizon must be under 100 frames");
    Array<Sample> filters({3, kMaxOrder});
    prediction_filters({products.data(), depths.data(), depths.size()}, horizon_frames,
                       filters.mutable_data());
    return filters;
}

Array<Sample> resampled(const Array<float>& taps, const Array<int64_t>& starts,
                        int64_t period_inputs, int64_t period_outputs, const Array<Sample>& history,
                        const Array<Sample>& samples, int64_t first_input, int64_t first_output,
                        int64_t count) {
    require(taps.ndim() == 3 && taps.shape(0) == starts.size() && taps.shape(1) % 2 == 0 &&
                taps.shape(2) == kGroupOutputs && period_outputs <= starts.size() * kGroupOutputs &&
                0 <= first_output && first_output < period_outputs && count >= 0,
            "the taps must cover a period, in which the first output must lie");
    const FilterBank bank{taps.data(), starts.data(), taps.shape(1), period_inputs, period_outputs};
    const Piece before{history.data(), history.size()}, after{samples.data(), samples.size()};
    Array<Sample> result(count);
    Sample* out = result.mutable_data();
    // A live node's pieces take less time than it would to hand the GIL over.
    std::optional<py::gil_scoped_release> released;
    if (samples.size() > 100'000) released.emplace();
    resample(bank, before, after, first_input, first_output, count, out);
    released.reset();
    return result;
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

}  // namespace

void bind_data_bursts(py::module_& module);

}  // namespace wimaxbr

PYBIND11_MODULE(_phy_kernels, module) {
    module.attr("MEAN_SOFT_LEVEL") = wimaxbr::kMeanSoftLevel;
    module.def("vector_times_matrix", &wimaxbr::product);
    module.def("inner_product", &wimaxbr::inner);
    module.def("mean_square", &wimaxbr::mean_square);
    module.def("pilot_sums", &wimaxbr::summed_pilots);
    module.def("products_with_first_row", &wimaxbr::row_products);
    module.def("prediction_filters", &wimaxbr::fitted_filters);
    module.attr("GROUP_OUTPUTS") = wimaxbr::kGroupOutputs;
    module.def("resample", &wimaxbr::resampled);
    module.def("viterbi", &wimaxbr::viterbi_rows);
    wimaxbr::bind_data_bursts(module);
}
