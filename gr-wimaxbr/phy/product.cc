#include <algorithm>
#include <cmath>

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
std::complex<double> inner_product(const Sample* a, const Sample* b, int64_t count) {
    constexpr int kLanes = 8;  // Separate sums, as the compiler may not reorder one.
    float real[kLanes] = {}, imag[kLanes] = {};
    int64_t n = 0;
    for (; n + kLanes <= count; n += kLanes) {
        for (int lane = 0; lane < kLanes; ++lane) {
            const Sample product = multiply(std::conj(a[n + lane]), b[n + lane]);
            real[lane] += product.real();
            imag[lane] += product.imag();
        }
    }
    Sample sum = 0;
    for (; n < count; ++n) sum += multiply(std::conj(a[n]), b[n]);
    for (int lane = 0; lane < kLanes; ++lane) sum += Sample(real[lane], imag[lane]);
    return sum;
}

void products_with_first_row(const Sample* matrix, int64_t rows, int64_t columns, Sample* out) {
    for (int64_t row = 0; row < rows; ++row)
        out[row] = Sample(inner_product(matrix, matrix + row * columns, columns)) / float(columns);
}

PilotSums pilot_sums(const Sample* spectrum, const int64_t* pilots, const float* signs,
                     int64_t count) {
    using Complex = std::complex<double>;
    PilotSums sums{};
    Complex last = 0;
    for (int64_t n = 0; n < count; ++n) {
        const Sample* at = spectrum + pilots[n];
        const Complex pilot = at[0], below = at[-1], above = at[1];
        const double power = std::norm(pilot);
        const Complex unit = power > 0 ? pilot * (signs[n] / std::sqrt(power)) : 0;
        sums.turn += multiply(std::conj(unit), last);
        sums.below += multiply(std::conj(pilot), below);
        sums.above += multiply(std::conj(pilot), above);
        sums.energy += power, sums.below_energy += std::norm(below);
        last = unit;
    }
    return sums;
}

}  // namespace wimaxbr
