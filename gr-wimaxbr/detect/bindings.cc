// The Python module wimaxbr._detect_kernels.
#include <pybind11/stl.h>

#include <algorithm>
#include <complex>
#include <type_traits>
#include <utility>
#include <vector>

#include "amp/detector.h"
#include "amp_spread/search.h"
#include "arrays.h"
#include "cmud/detector.h"
#include "instruction_set.h"
#include "lasso.h"
#include "tls/detector.h"

namespace wimaxbr {
namespace {

using Symbols = Array<std::complex<double>>;           // One symbol, or one in each row.
using Tables = std::pair<Array<float>, Array<float>>;  // A decoder matrix and its crosstalk.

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

template <class Entry>
Array<Entry> to_array(const std::vector<Entry>& values) {
    return Array<Entry>(values.size(), values.data());
}

// The finds of one symbol after another, as FoundMany in detect/batch.py has them.
struct Finds {
    std::vector<int64_t> places;
    std::vector<double> confidence, sigma_noise;
    std::vector<std::complex<double>> gain;

    void add(const Found& found, int64_t first_place) {
        const size_t before = places.size();
        places.resize(before + found.size);
        confidence.resize(places.size());
        gain.resize(places.size());
        for (int i = 0; i < found.size; ++i) {
            const int k = found.codes[i];
            places[before + i] = first_place + k;
            confidence[before + i] = found.confidence[k];
            gain[before + i] = {found.gain[0][k], found.gain[1][k]};
        }
        sigma_noise.push_back(found.sigma_noise);
    }
};

// The detectors for one code matrix and phase mode. It has no state that a call changes.
class Kernels {
  public:
    Kernels(const Array<double>& codes, bool locked, const std::string& instruction_set)
        : codes_(pack(codes)), locked_(locked), set_(index_of(instruction_set)) {}

    py::tuple amp(const Symbols& symbols, int max_iterations, float false_budget) const {
        require(max_iterations > 0, "amp needs an iteration");
        return run(symbols, [&](auto parts, auto set, size_t, const Signal<2>& y, Found& found) {
            amp::Leftover leftover;
            amp::detect<parts()>(set, codes_, y, max_iterations, false_budget, found, leftover);
        });
    }

    py::tuple amp_spread(const Symbols& symbols, const spread::Search& search) const {
        require(search.length == codes_.length && search.count == codes_.count,
                "the search does not match the codes");
        return run(symbols, [&](auto parts, auto set, size_t, const Signal<2>& y, Found& found) {
            amp::Leftover leftover;
            amp::detect<parts()>(set, codes_, y, search.max_iterations, search.false_budget, found,
                                 leftover);
            if (search.screen.leaves_codes(set, leftover))
                spread::search(set_, search, y, leftover.residual_power, found);
        });
    }

    py::tuple cmud(const Symbols& symbols, const std::vector<Tables>& tables, float kappa,
                   const std::vector<int>& max_steps) const {
        require(tables.size() == rows(symbols) && max_steps.size() == tables.size(),
                "each symbol needs its tables and its number of steps");
        std::vector<const float*> decoders, leaks;
        for (const auto& [decoder, crosstalk] : tables) {
            decoders.push_back(entries(decoder, codes_.length, codes_.count));
            leaks.push_back(entries(crosstalk, codes_.count, codes_.count));
        }
        return run(symbols,
                   [&](auto parts, auto set, size_t row, const Signal<2>& y, Found& found) {
                       cmud::detect<parts()>(set, codes_, y, decoders[row], leaks[row], kappa,
                                             max_steps[row], found);
                   });
    }

    py::tuple lasso(const Symbols& symbols, const std::vector<float>& penalties, float step,
                    float threshold, int max_iterations) const {
        require(penalties.size() == rows(symbols), "each symbol needs its penalty");
        return run(symbols,
                   [&](auto parts, auto set, size_t row, const Signal<2>& y, Found& found) {
                       lasso::detect<parts()>(set, codes_, y, penalties[row], step, threshold,
                                              max_iterations, found);
                   });
    }

    py::tuple tls(const Symbols& symbols, const Array<float>& start, float xi, float tolerance,
                  float threshold, int max_iterations) const {
        const float* inverse = entries(start, codes_.length, codes_.count);
        return run(symbols, [&](auto parts, auto set, size_t, const Signal<2>& y, Found& found) {
            tls::detect<parts()>(set, codes_, y, inverse, xi, tolerance, threshold, max_iterations,
                                 found);
        });
    }

  private:
    size_t rows(const Symbols& symbols) const {
        require((symbols.ndim() == 1 || symbols.ndim() == 2) &&
                    symbols.shape(symbols.ndim() - 1) == codes_.length,
                "the symbols do not match the codes");
        return symbols.size() / codes_.length;
    }

    template <class Detect>
    py::tuple run(const Symbols& symbols, const Detect& detect) const {
        const size_t count = rows(symbols);
        const std::complex<double>* values = symbols.data();
        Finds finds;
        {
            py::gil_scoped_release unlocked;
            for (size_t row = 0; row < count; ++row, values += codes_.length) {
                Signal<2> y;
                for (int l = 0; l < codes_.length; ++l) {
                    y[0][l] = values[l].real();
                    y[1][l] = values[l].imag();
                }
                Found found;
                const auto run_with = [&](auto parts) {
                    run_on(set_, [&](auto set) { detect(parts, set, row, y, found); });
                };
                locked_ ? run_with(std::integral_constant<int, 1>{})
                        : run_with(std::integral_constant<int, 2>{});
                finds.add(found, row * codes_.count);
            }
        }
        const py::object sigma_noise = symbols.ndim() == 1
                                           ? py::cast(finds.sigma_noise[0])
                                           : py::object(to_array(finds.sigma_noise));
        return py::make_tuple(to_array(finds.places), to_array(finds.confidence),
                              to_array(finds.gain), sigma_noise);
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
