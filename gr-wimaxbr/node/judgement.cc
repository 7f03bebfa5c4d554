// The Python module wimaxbr._node_kernels: what the judgement measures in every frame. The
// references are in python/wimaxbr/node/judgement/references.py.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <vector>

#include "arrays.h"
#include "phy/sample.h"

namespace wimaxbr {
namespace {

double power_of(Sample value) {
    return std::norm(std::complex<double>(value));
}

// NaN would leave an order undefined.
float size_of(double power) {
    return std::sqrt(power < 1e74 ? power : 1e74);
}

bool is_near_dc(int64_t position, int64_t size, int64_t dc_position) {
    return std::abs(position - dc_position) <= 2 || std::abs(position - size / 2) <= 1;
}

// The value at `rank` in their order. Counting vectorises, and a partition's branches do not.
WIMAXBR_VECTORISED
float ranked(const float* values, int count, int rank) {
    float low = -INFINITY, high = INFINITY;
    for (int n = 0; n < count; ++n) {
        const float pivot = values[n];
        if (pivot <= low || pivot >= high) continue;
        int below = 0, up_to = 0;
        for (int k = 0; k < count; ++k) below += values[k] < pivot, up_to += values[k] <= pivot;
        if (below <= rank && rank < up_to) return pivot;
        (below > rank ? high : low) = pivot;
    }
    return NAN;
}

py::tuple noise_view(const Samples& spectrum, const Array<int64_t>& used, int64_t dc_position) {
    const int64_t size = spectrum.size(), count = used.size(), *places = used.data();
    require(count > 0 && all_below(places, count, size), "the carriers must lie in the spectrum");
    const Sample* values = spectrum.data();
    std::vector<float> sizes(size), chosen(count);
    for (int64_t n = 0; n < size; ++n)
        sizes[n] = is_near_dc(n, size, dc_position) ? 0 : size_of(power_of(values[n]));
    for (int64_t n = 0; n < count; ++n) chosen[n] = sizes[places[n]];
    const double median = ranked(chosen.data(), count, count / 2);
    const double peak = *std::max_element(sizes.begin(), sizes.end());
    return py::make_tuple(median * median, peak * peak);
}

double median_size(const Array<std::complex<double>>& values) {
    const int count = values.size();
    require(count > 0, "give some values");
    const std::complex<double>* first = values.data();
    std::vector<float> sizes(count);
    for (int n = 0; n < count; ++n) sizes[n] = size_of(std::norm(first[n]));
    return (double{ranked(sizes.data(), count, (count - 1) / 2)} +
            ranked(sizes.data(), count, count / 2)) /
           2;
}

py::tuple symbol_powers(const Samples& spectrum, const Array<float>& is_idle, int64_t dc_position) {
    require(spectrum.size() == is_idle.size(), "each carrier must be marked as idle or not");
    const Sample* values = spectrum.data();
    const float* idle = is_idle.data();
    const int64_t size = spectrum.size();
    double energy = 0, peak = 0, idle_peak = 0;
    for (int64_t n = 0; n < size; ++n) {
        if (is_near_dc(n, size, dc_position)) continue;
        const double power = power_of(values[n]);
        energy += power;
        peak = std::max(peak, power), idle_peak = std::max(idle_peak, power * idle[n]);
    }
    return py::make_tuple(energy, peak, idle_peak);
}

py::tuple stillness(const Samples& samples, double most_step) {
    const Sample* values = samples.data();
    const double most_power = most_step * most_step;
    int64_t count = 0, run = 0, longest = 0;
    for (int64_t n = 1, size = samples.size(); n < size; ++n) {
        const bool is_still = power_of(values[n] - values[n - 1]) <= most_power;
        count += is_still, run = is_still ? run + 1 : 0;
        longest = std::max(longest, run);
    }
    return py::make_tuple(count, longest + 1);
}

py::object equal_span(const Samples& samples) {
    const Sample* values = samples.data();
    const auto equal = [&](int64_t n) { return !std::memcmp(values + n, values + n + 2, 8); };
    const int64_t size = samples.size();
    int64_t first = -1, last = -1;
    // Any three equal pairs in a row hold one of every third pair.
    for (int64_t middle = 4; middle + 2 < size; middle += 6) {
        if (!equal(middle)) continue;
        for (int64_t n = middle - 4; n <= middle && n + 6 < size; n += 2) {
            if (equal(n) && equal(n + 2) && equal(n + 4)) first = first < 0 ? n : first, last = n;
        }
    }
    return first < 0 ? py::object(py::none()) : py::make_tuple(first, last);
}

py::object outlier(const Array<std::complex<double>>& carriers, double ratio) {
    const std::complex<double>* values = carriers.data();
    const int64_t size = carriers.size();
    int64_t strongest = 0, faint = 0, empty = 0;
    double peak = 0;
    for (int64_t n = 0; n < size; ++n) {
        if (std::norm(values[n]) > peak) peak = std::norm(values[n]), strongest = n;
    }
    for (int64_t n = 0; n < size; ++n)
        faint += std::norm(values[n]) * ratio < peak, empty += values[n] == 0.0;
    const bool stands_out = 4 * faint > 3 * size && 2 * empty <= size;
    return stands_out ? py::object(py::int_(strongest)) : py::none();
}

py::tuple pilot_view(const Samples& spectrum, const Array<int64_t>& pilots,
                     const Array<float>& weights) {
    const int64_t count = pilots.size(), size = spectrum.size();
    require(count > 0 && weights.size() == 3 * count &&
                std::all_of(pilots.data(), pilots.data() + count,
                            [size](int64_t pilot) { return 0 < pilot && pilot < size - 1; }),
            "each pilot needs three weights, and a carrier on either side");
    const std::unique_ptr<double[]> powers(new double[3 * count]);
    std::vector<float> sizes(3 * count);
    const Sample* values = spectrum.data();
    const int64_t* places = pilots.data();
    for (int64_t n = 0; n < count; ++n) {
        for (int side = 0; side < 3; ++side)
            powers[side * count + n] = power_of(values[places[n] + side - 1]);
    }
    for (int64_t n = 0; n < 3 * count; ++n) sizes[n] = size_of(powers[n]);
    float *beside = &sizes[0], *own = &sizes[count];
    std::complex<double> sums[3];
    const float* weight = weights.data();
    for (int64_t n = 0; n < count; ++n) {
        beside[n] += sizes[2 * count + n];
        const std::complex<double> unit = own[n] > 0 ? values[places[n]] / own[n] : 0;
        for (int row = 0; row < 3; ++row) sums[row] += unit * double{weight[row * count + n]};
    }
    return py::make_tuple(ranked(own, count, count / 2), ranked(beside, count, count / 2), sums[0],
                          sums[1], sums[2]);
}

}  // namespace
}  // namespace wimaxbr

PYBIND11_MODULE(_node_kernels, module) {
    module.def("symbol_powers", &wimaxbr::symbol_powers);
    module.def("stillness", &wimaxbr::stillness);
    module.def("equal_span", &wimaxbr::equal_span);
    module.def("noise_view", &wimaxbr::noise_view);
    module.def("median_size", &wimaxbr::median_size);
    module.def("outlier", &wimaxbr::outlier);
    module.def("pilot_view", &wimaxbr::pilot_view);
}
