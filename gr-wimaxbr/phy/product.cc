#include <algorithm>

#include "kernels.h"

namespace wimaxbr {

WIMAXBR_VECTORISED
void vector_times_matrix(const Sample* vector, const Sample* matrix, int64_t rows, int64_t columns,
                         Sample* __restrict out) {
    std::fill_n(out, columns, Sample());
    for (int64_t row = 0; row < rows; ++row, matrix += columns) {
        const Sample weight = vector[row];
        for (int64_t n = 0; n < columns; ++n) out[n] += multiply(weight, matrix[n]);
    }
}

WIMAXBR_VECTORISED
void products_with_first_row(const Sample* matrix, int64_t rows, int64_t columns, Sample* out) {
    constexpr int kLanes = 8;  // Separate sums, as the compiler may not reorder one.
    for (int64_t row = 0; row < rows; ++row) {
        const Sample* values = matrix + row * columns;
        float real[kLanes] = {}, imag[kLanes] = {};
        int64_t n = 0;
        for (; n + kLanes <= columns; n += kLanes) {
            for (int lane = 0; lane < kLanes; ++lane) {
                const Sample product = multiply(std::conj(matrix[n + lane]), values[n + lane]);
                real[lane] += product.real();
                imag[lane] += product.imag();
            }
        }
        Sample sum = 0;
        for (; n < columns; ++n) sum += multiply(std::conj(matrix[n]), values[n]);
        for (int lane = 0; lane < kLanes; ++lane) sum += Sample(real[lane], imag[lane]);
        out[row] = sum / static_cast<float>(columns);
    }
}

}  // namespace wimaxbr
