// The references are in python/wimaxbr/phy/references/sums.py.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "kernels.h"

namespace wimaxbr {

// Complex values stay interleaved, and their parts are paired up only at the end.
WIMAXBR_VECTORISED
void vector_times_matrix(const Sample* vector, const Sample* matrix, int64_t rows, int64_t columns,
                         Sample* __restrict out) {
    constexpr int kBlock = 16;
    int64_t first = 0;
    for (; first + kBlock <= columns; first += kBlock) {
        float by_real[2 * kBlock] = {}, by_imag[2 * kBlock] = {};
        for (int64_t row = 0; row < rows; ++row) {
            const float* rails = reinterpret_cast<const float*>(matrix + row * columns + first);
            const float real = vector[row].real(), imag = vector[row].imag();
            for (int n = 0; n < 2 * kBlock; ++n)
                by_real[n] += real * rails[n], by_imag[n] += imag * rails[n];
        }
        for (int n = 0; n < kBlock; ++n) {
            out[first + n] = {by_real[2 * n] - by_imag[2 * n + 1],
                              by_real[2 * n + 1] + by_imag[2 * n]};
        }
    }
    for (; first < columns; ++first) {
        out[first] = 0;
        for (int64_t row = 0; row < rows; ++row)
            out[first] += multiply(vector[row], matrix[row * columns + first]);
    }
}

// The imaginary part comes from each rail times its neighbours: the next for a real rail, and the
// one before for an imaginary rail. So no lanes are swapped.
WIMAXBR_VECTORISED
std::complex<double> inner_product(const Sample* a, const Sample* b, int64_t count) {
    constexpr int kLanes = 16;  // Separate sums, as the compiler may not reorder one.
    const float *x = reinterpret_cast<const float*>(a), *y = reinterpret_cast<const float*>(b);
    float same[kLanes] = {}, ahead[kLanes] = {}, behind[kLanes] = {};
    int64_t n = 0;
    for (; n + kLanes < 2 * count; n += kLanes) {
#pragma GCC unroll 1
        for (int lane = 0; lane < kLanes; ++lane) {
            same[lane] += x[n + lane] * y[n + lane];
            ahead[lane] += x[n + lane] * y[n + lane + 1];
            behind[lane] += x[n + lane + 1] * y[n + lane];
        }
    }
    Sample sum = 0;
    for (n /= 2; n < count; ++n) sum += multiply(std::conj(a[n]), b[n]);
    for (int lane = 0; lane < kLanes; lane += 2)
        sum += Sample(same[lane] + same[lane + 1], ahead[lane] - behind[lane]);
    return sum;
}

Distances distances(const Sample* a, const Sample* b, int64_t count) {
    std::vector<Sample> steps(a, a + count);
    for (int64_t n = 0; n < count; ++n) steps[n] -= b[n];
    const double plain = inner_product(steps.data(), steps.data(), count).real();
    const std::complex<double> product = inner_product(a, b, count);
    const double turned = plain - 2 * (std::abs(product) - product.real());
    return {plain / count, std::max(turned, 0.0) / count};
}

Moments moments(const std::complex<double>* values, int64_t count) {
    double real = 0, imag = 0, both = 0;
    for (int64_t n = 0; n < count; ++n) {
        const double x = values[n].real(), y = values[n].imag();
        real += x * x, imag += y * y, both += x * y;
    }
    return {real + imag, {real - imag, 2 * both}};
}

// The bits of a float's magnitude rise with it, and a maximum of integers vectorises.
WIMAXBR_VECTORISED
Peaks peaks(const Sample* samples, int64_t count) {
    const auto bits_of = [](float value) {
        int32_t bits;
        std::memcpy(&bits, &value, sizeof bits);
        return bits & INT32_MAX;
    };
    const float* rails = reinterpret_cast<const float*>(samples);
    int32_t rail = 0, power = 0;
    for (int64_t n = 0; n < count; ++n) {
        const float real = rails[2 * n], imag = rails[2 * n + 1];
        rail = std::max(rail, std::max(bits_of(real), bits_of(imag)));
        power = std::max(power, bits_of(real * real + imag * imag));
    }
    Peaks found;
    std::memcpy(&found.rail, &rail, sizeof rail), std::memcpy(&found.power, &power, sizeof power);
    return found;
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
