// NumPy arrays as the bindings take them.
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

namespace py = pybind11;

namespace wimaxbr {

template <class Entry>
using Array = py::array_t<Entry, py::array::c_style>;

inline void require(bool condition, const char* message) {
    if (!condition) throw py::value_error(message);
}

}  // namespace wimaxbr
