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

std::complex<double> inner(const Samples& a, const Samples& b) {
    require(a.size() == b.size(), "give two vectors of one length");
    return inner_product(a.data(), b.data(), a.size());
}

double mean_square(const Samples& values) {
    return inner_product(values.data(), values.data(), values.size()).real() / values.size();
}

double mean_square_at(const Samples& values, const Array<int64_t>& positions) {
    const int64_t *places = positions.data(), count = positions.size();
    require(all_below(places, count, values.size()), "the positions must lie among the values");
    const Sample* samples = values.data();
    double sum = 0;
    for (int64_t n = 0; n < count; ++n) sum += std::norm(samples[places[n]]);
    return sum / count;
}

py::tuple both_distances(const Samples& a, const Samples& b) {
    require(a.size() == b.size(), "give two vectors of one length");
    const auto [plain, turned] = distances(a.data(), b.data(), a.size());
    return py::make_tuple(plain, turned);
}

py::tuple both_moments(const Array<std::complex<double>>& values) {
    const auto [energy, square] = moments(values.data(), values.size());
    return py::make_tuple(energy, square);
}

py::tuple both_peaks(const Samples& samples) {
    const auto [rail, power] = peaks(samples.data(), samples.size());
    return py::make_tuple(rail, power);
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

Array<Sample> advanced(const Samples& cfr, bool continues, double horizon_frames,
                       Array<Sample>& past, Array<Sample>& products, Array<int32_t>& depths) {
    const py::ssize_t carriers = cfr.size(), frames = depths.size();
    require(past.size() == (kMaxOrder + 1) * carriers && frames > kMaxOrder &&
                products.size() == (kMaxOrder + 1) * frames,
            "the past needs 13 rows, and products 13 lags and a depth for each of over 12 frames");
    require(0 <= horizon_frames && horizon_frames < 100, "the horizon must be under 100 frames");
    Array<Sample> predictions({py::ssize_t{3}, carriers});
    advance_history(cfr.data(), continues, horizon_frames, carriers, past.mutable_data(),
                    products.mutable_data(), depths.mutable_data(), frames,
                    predictions.mutable_data());
    return predictions;
}

Array<Sample> weights_for(const Samples& cfr, const Array<int64_t>& rows, float regularisation) {
    require(rows.ndim() == 2 && all_below(rows.data(), rows.size(), cfr.size()),
            "give rows of positions that the channel has");
    Array<Sample> weights(cfr.size());
    std::fill_n(weights.mutable_data(), cfr.size(), Sample());
    for (py::ssize_t row = 0; row < rows.shape(0); ++row) {
        regularised_weights(cfr.data(), rows.data() + row * rows.shape(1), rows.shape(1),
                            regularisation, weights.mutable_data());
    }
    return weights;
}

Array<Sample> resampled(const Array<float>& taps, const Array<int64_t>& starts,
                        int64_t period_inputs, int64_t period_outputs, const Array<Sample>& history,
                        const Array<Sample>& samples, int64_t first_input, int64_t first_output,
                        int64_t count) {
    require(taps.ndim() == 3 && taps.shape(0) == starts.size() && taps.shape(2) == kGroupOutputs &&
                period_outputs <= starts.size() * kGroupOutputs && 0 <= first_output &&
                first_output < period_outputs && count >= 0,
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
    using namespace pybind11::literals;
    module.attr("MEAN_SOFT_LEVEL") = wimaxbr::kMeanSoftLevel;
    module.def("vector_times_matrix", &wimaxbr::product);
    module.def("inner_product", &wimaxbr::inner);
    module.def("mean_square", &wimaxbr::mean_square);
    module.def("mean_square_at", &wimaxbr::mean_square_at);
    module.def("distances", &wimaxbr::both_distances);
    module.def("moments", &wimaxbr::both_moments);
    module.def("peaks", &wimaxbr::both_peaks);
    module.def("pilot_sums", &wimaxbr::summed_pilots);
    // A converted history would be a copy, and the change would be lost.
    module.def("advance_history", &wimaxbr::advanced, "cfr"_a, "continues"_a, "horizon_frames"_a,
               "past"_a.noconvert(), "products"_a.noconvert(), "depths"_a.noconvert());
    module.def("regularised_weights", &wimaxbr::weights_for);
    module.attr("GROUP_OUTPUTS") = wimaxbr::kGroupOutputs;
    module.def("resample", &wimaxbr::resampled);
    module.def("viterbi", &wimaxbr::viterbi_rows);
    wimaxbr::bind_data_bursts(module);
}
