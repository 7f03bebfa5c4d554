// The Python module wimaxbr._detect_kernels.
#include <pybind11/stl.h>

#include <algorithm>
#include <complex>
#include <type_traits>

#include "amp/detector.h"
#include "amp_spread/search.h"
#include "arrays.h"
#include "cmud/detector.h"
#include "instruction_set.h"
#include "lasso.h"
#include "tls/detector.h"

namespace wimaxbr {
namespace {

using Symbol = Array<std::complex<double>>;

const float* entries(const Array<float>& matrix, int rows, int columns) {
    require(matrix.ndim() == 2 && matrix.shape(0) == rows && matrix.shape(1) == columns,
            "a matrix does not match the codes");
    return matrix.data();
}

Codes pack(const Array<double>& codes) {
    require(codes.ndim() == 2 && codes.size() > 0 && codes.shape(0) <= kMaxSize &&
                codes.shape(1) <= kMaxSize,
            "the codes must be a matrix of at most 1024 by 1024");
    return Codes(codes.data(), codes.shape(0), codes.shape(1));
}

spread::Search make_search(const Array<double>& codes, const Array<double>& basis,
                           const Array<double>& variances, const Array<double>& shares,
                           const Array<int64_t>& pairs, int max_iterations,
                           int max_search_iterations, float false_budget) {
    const Codes packed = pack(codes);
    const int length = packed.length, count = packed.count;
    const int dimensions = variances.size() / spread::kClasses;
    require((dimensions == 16 || dimensions == 32) && basis.size() == 2 * length * dimensions &&
                shares.size() == spread::kClasses,
            "the delay model does not match the codes");
    require(pairs.ndim() == 2 && pairs.shape(0) == 2 && pairs.shape(1) <= kMaxSize &&
                std::all_of(pairs.data(), pairs.data() + pairs.size(),
                            [length](int64_t row) { return 0 <= row && row < length; }),
            "the pairs do not match the codes");
    require(max_iterations > 0 && max_search_iterations > 0, "amp-spread needs an iteration");
    const auto floats = [](const Array<double>& values) {
        return std::vector<float>(values.data(), values.data() + values.size());
    };
    return {length,
            count,
            {dimensions, floats(basis), floats(variances), floats(shares)},
            spread::Screen(codes.data(), count, pairs.data(), pairs.shape(1)),
            spread::RowProduct(codes.data(), length, count, count, 1),
            spread::RowProduct(codes.data(), count, length, 1, count),
            max_iterations,
            max_search_iterations,
            false_budget};
}

int index_of(const std::string& instruction_set) {
    const auto names = instruction_sets();
    const auto place = std::find(names.begin(), names.end(), instruction_set);
    require(place != names.end(), "this processor lacks that instruction set");
    return place - names.begin();
}

py::tuple to_python(const Found& found) {
    Array<int64_t> codes(found.size);
    Array<double> confidence(found.size);
    Symbol gain(found.size);
    for (int i = 0; i < found.size; ++i) {
        const int k = found.codes[i];
        codes.mutable_data()[i] = k;
        confidence.mutable_data()[i] = found.confidence[k];
        gain.mutable_data()[i] = {found.gain[0][k], found.gain[1][k]};
    }
    return py::make_tuple(codes, confidence, gain, found.sigma_noise);
}

// The detectors for one code matrix and phase mode. It has no state that a call changes.
class Kernels {
  public:
    Kernels(const Array<double>& codes, bool locked, const std::string& instruction_set)
        : codes_(pack(codes)), locked_(locked), set_(index_of(instruction_set)) {}

    py::tuple amp(const Symbol& symbol, int max_iterations, float false_budget) const {
        require(max_iterations > 0, "amp needs an iteration");
        return run(symbol, [&](auto parts, auto set, const Signal<2>& y, Found& found) {
            amp::Leftover leftover;
            amp::detect<parts()>(set, codes_, y, max_iterations, false_budget, found, leftover);
        });
    }

    py::tuple amp_spread(const Symbol& symbol, const spread::Search& search) const {
        require(search.length == codes_.length && search.count == codes_.count,
                "the search does not match the codes");
        return run(symbol, [&](auto parts, auto set, const Signal<2>& y, Found& found) {
            amp::Leftover leftover;
            amp::detect<parts()>(set, codes_, y, search.max_iterations, search.false_budget, found,
                                 leftover);
            if (search.screen.leaves_codes(set, leftover))
                spread::search(set_, search, y, leftover.residual_power, found);
        });
    }

    py::tuple cmud(const Symbol& symbol, const Array<float>& decoder, const Array<float>& crosstalk,
                   float kappa, int max_steps) const {
        const float* d = entries(decoder, codes_.length, codes_.count);
        const float* leaks = entries(crosstalk, codes_.count, codes_.count);
        return run(symbol, [&](auto parts, auto set, const Signal<2>& y, Found& found) {
            cmud::detect<parts()>(set, codes_, y, d, leaks, kappa, max_steps, found);
        });
    }

    py::tuple lasso(const Symbol& symbol, float penalty, float step, float threshold,
                    int max_iterations) const {
        return run(symbol, [&](auto parts, auto set, const Signal<2>& y, Found& found) {
            lasso::detect<parts()>(set, codes_, y, penalty, step, threshold, max_iterations, found);
        });
    }

    py::tuple tls(const Symbol& symbol, const Array<float>& start, float xi, float tolerance,
                  float threshold, int max_iterations) const {
        const float* inverse = entries(start, codes_.length, codes_.count);
        return run(symbol, [&](auto parts, auto set, const Signal<2>& y, Found& found) {
            tls::detect<parts()>(set, codes_, y, inverse, xi, tolerance, threshold, max_iterations,
                                 found);
        });
    }

  private:
    template <class Detect>
    py::tuple run(const Symbol& symbol, const Detect& detect) const {
        require(symbol.ndim() == 1 && symbol.size() == codes_.length,
                "the symbol does not match the codes");
        Signal<2> y;
        const std::complex<double>* values = symbol.data();
        for (int l = 0; l < codes_.length; ++l) {
            y[0][l] = values[l].real();
            y[1][l] = values[l].imag();
        }
        Found found;
        {
            py::gil_scoped_release unlocked;
            const auto run_with = [&](auto parts) {
                run_on(set_, [&](auto set) { detect(parts, set, y, found); });
            };
            locked_ ? run_with(std::integral_constant<int, 1>{})
                    : run_with(std::integral_constant<int, 2>{});
        }
        return to_python(found);
    }

    Codes codes_;
    bool locked_;
    int set_;
};

}  // namespace
}  // namespace wimaxbr

PYBIND11_MODULE(_detect_kernels, module) {
    using wimaxbr::Kernels;
    module.def("instruction_sets", &wimaxbr::instruction_sets);
    py::class_<wimaxbr::spread::Search>(module, "SpreadSearch")
        .def(py::init(&wimaxbr::make_search));
    py::class_<Kernels>(module, "Kernels")
        .def(py::init<const wimaxbr::Array<double>&, bool, const std::string&>())
        .def("amp", &Kernels::amp)
        .def("amp_spread", &Kernels::amp_spread)
        .def("cmud", &Kernels::cmud)
        .def("lasso", &Kernels::lasso)
        .def("tls", &Kernels::tls);
}
