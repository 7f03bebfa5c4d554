// The Python module wimaxbr._mac_kernels. The references, and what each part of a layout means, are
// in python/wimaxbr/mac/elements.py.
#include <pybind11/pybind11.h>

#include <array>
#include <string>
#include <string_view>
#include <vector>

namespace py = pybind11;

namespace wimaxbr {
namespace {

int header_check(const py::bytes& data) {
    static const auto table = [] {
        std::array<uint8_t, 256> remainders;
        for (int byte = 0; byte < 256; ++byte) {
            int value = byte;
            for (int bit = 0; bit < 8; ++bit) value = value << 1 ^ (value & 0x80 ? 0x107 : 0);
            remainders[byte] = value;
        }
        return remainders;
    }();
    uint8_t remainder = 0;
    for (const uint8_t byte : std::string_view(data)) remainder = table[remainder ^ byte];
    return remainder;
}

py::object checked(PyObject* result) {
    if (!result) throw py::error_already_set();
    return py::reinterpret_steal<py::object>(result);
}

struct Field {
    int shift, width;
};

struct Layout {
    explicit Layout(py::handle layout)
        : kind(layout.attr("kind")),
          nibbles(layout.attr("nibbles").cast<int>()),
          constant(layout.attr("constant").cast<uint64_t>()),
          bias(layout.attr("bias").cast<uint64_t>()) {
        bool is_valid = 0 < nibbles && nibbles <= 15 && PyType_Check(kind.ptr()) &&
                        PyType_IsSubtype(type(), &PyTuple_Type);
        for (const py::handle place : layout.attr("fields")) {
            const auto [shift, width] = place.cast<std::pair<uint8_t, uint8_t>>();
            is_valid &= shift + width <= 4 * nibbles;
            fields.push_back({shift, width});
        }
        if (!is_valid) throw py::value_error("a layout is a tuple's fields, within 15 nibbles");
    }

    PyTypeObject* type() const { return reinterpret_cast<PyTypeObject*>(kind.ptr()); }

    // False if a value does not fit.
    bool write(py::handle element, uint64_t& bits) const {
        if (PyTuple_GET_SIZE(element.ptr()) != py::ssize_t(fields.size())) return false;
        bits = bias;
        for (size_t n = 0; n < fields.size(); ++n) {
            int overflow;
            const py::object whole = checked(PyNumber_Long(PyTuple_GET_ITEM(element.ptr(), n)));
            const uint64_t value = PyLong_AsLongLongAndOverflow(whole.ptr(), &overflow);
            if (overflow || value >> fields[n].width) return false;
            bits += value << fields[n].shift;
        }
        bits |= constant;
        return true;
    }

    py::object read(uint64_t bits) const {
        py::tuple values(fields.size());
        for (size_t n = 0; n < fields.size(); ++n) {
            const auto [shift, width] = fields[n];
            const uint64_t value = (bits - bias) >> shift & ((uint64_t{1} << width) - 1);
            PyObject* item = width == 1 ? PyBool_FromLong(value) : PyLong_FromLongLong(value);
            PyTuple_SET_ITEM(values.ptr(), n, checked(item).release().ptr());
        }
        return checked(PyTuple_Type.tp_new(type(), py::make_tuple(values).ptr(), nullptr));
    }

    py::object kind;
    int nibbles;
    uint64_t constant, bias;
    std::vector<Field> fields;
};

class ElementCodec {
  public:
    ElementCodec(const py::tuple& groups, size_t key_nibble)
        : key_nibble_(key_nibble), groups_(groups.size()) {
        by_key_.fill(-1);
        int group = 0;
        for (const py::handle members : groups) {
            for (const py::handle layout : members) {
                for (const py::handle key : layout.attr("keys"))
                    by_key_.at(key.cast<size_t>()) = layouts_.size();
                layouts_.emplace_back(layout), group_of_.push_back(group);
            }
            ++group;
        }
    }

    py::object pack(const py::iterable& elements) const {
        std::string data;
        bool is_odd = false;
        for (const py::handle element : elements) {
            const Layout* layout = layout_of(element);
            uint64_t bits;
            if (!layout || !layout->write(element, bits)) return py::make_tuple(element);
            for (int n = layout->nibbles - 1; n >= 0; --n, is_odd = !is_odd) {
                const int nibble = bits >> 4 * n & 15;
                if (!is_odd) data.push_back(0);
                data.back() |= is_odd ? nibble : nibble << 4;
            }
        }
        return py::bytes(data);
    }

    py::tuple unpack(const py::bytes& bytes) const {
        const std::string_view data(bytes);
        const auto nibble = [&](size_t n) { return data[n / 2] >> (n % 2 ? 0 : 4) & 15; };
        const size_t size = 2 * data.size();
        std::vector<py::list> found(groups_);
        size_t start = 0;
        while (start + key_nibble_ < size) {
            const int index = by_key_[nibble(start + key_nibble_)];
            if (index < 0 || start + layouts_[index].nibbles > size) break;
            uint64_t bits = 0;
            for (int n = 0; n < layouts_[index].nibbles; ++n) bits = bits << 4 | nibble(start++);
            found[group_of_[index]].append(layouts_[index].read(bits));
        }
        py::tuple groups(groups_);
        for (size_t n = 0; n < groups_; ++n) groups[n] = py::tuple(found[n]);
        return py::make_tuple(groups, start);
    }

  private:
    const Layout* layout_of(py::handle element) const {
        for (const Layout& layout : layouts_) {
            if (PyObject_TypeCheck(element.ptr(), layout.type())) return &layout;
        }
        return nullptr;
    }

    size_t key_nibble_, groups_;
    std::vector<Layout> layouts_;
    std::vector<int> group_of_;
    std::array<int, 16> by_key_;
};

}  // namespace
}  // namespace wimaxbr

PYBIND11_MODULE(_mac_kernels, module) {
    using wimaxbr::ElementCodec;
    module.def("header_check", &wimaxbr::header_check);
    py::class_<ElementCodec>(module, "ElementCodec")
        .def(py::init<const py::tuple&, size_t>())
        .def("pack", &ElementCodec::pack)
        .def("unpack", &ElementCodec::unpack);
}
