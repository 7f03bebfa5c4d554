// NumPy arrays as the bindings take them.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

namespace wimaxbr {

template <class Entry>
using Array = py::array_t<Entry, py::array::c_style>;

// Converted from any type of number.
using Samples = py::array_t<std::complex<float>, py::array::c_style | py::array::forcecast>;

template <class Index>
bool all_below(const Index* indices, int64_t count, int64_t limit) {
    bool inside = true;
    for (int64_t n = 0; n < count; ++n) inside &= (0 <= indices[n]) & (indices[n] < limit);
    return inside;
}

inline void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

}  // namespace wimaxbr
