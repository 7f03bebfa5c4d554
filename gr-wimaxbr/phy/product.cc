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

}  // namespace wimaxbr
