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

// pybind11's own caster makes an empty array and converts every argument, which takes longer than
// many a kernel. This one takes an array that is already right as it is.
namespace pybind11::detail {

template <class Wanted>
struct quick_array_caster {
    quick_array_caster() : value(reinterpret_steal<Wanted>(handle())) {}

    bool load(handle source, bool may_convert) {
        if (Wanted::check_(source)) {
            value = reinterpret_borrow<Wanted>(source);
        } else if (may_convert) {
            value = Wanted::ensure(source);
        }
        return bool(value);
    }

    static handle cast(const handle& array, return_value_policy, handle) { return array.inc_ref(); }

    PYBIND11_TYPE_CASTER(Wanted, handle_type_name<Wanted>::name);
};

template <class Entry>
struct pyobject_caster<wimaxbr::Array<Entry>> : quick_array_caster<wimaxbr::Array<Entry>> {};
template <>
struct pyobject_caster<wimaxbr::Samples> : quick_array_caster<wimaxbr::Samples> {};

}  // namespace pybind11::detail
