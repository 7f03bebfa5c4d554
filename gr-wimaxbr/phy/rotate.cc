#include <cmath>

#include "kernels.h"

namespace wimaxbr {

WIMAXBR_VECTORISED
void rotate(const Sample* in, int64_t row_step, int64_t rows, int64_t columns,
            const PhasePlane& phase, Sample* __restrict out) {
    constexpr int kLanes = kRotateLanes;
    for (int64_t row = 0; row < rows; ++row, in += row_step, out += columns) {
        const std::complex<double> step = std::polar(1.0, phase.per_column + phase.per_both * row);
        std::complex<double> turn = std::polar(1.0, phase.first + phase.per_row * row), stride = 1;
        float real[kLanes], imag[kLanes];
        for (int lane = 0; lane < kLanes; ++lane) {
            real[lane] = static_cast<float>(turn.real());
            imag[lane] = static_cast<float>(turn.imag());
            turn = multiply(turn, step);
            stride = multiply(stride, step);
        }
        const Sample jump(stride);
        for (int64_t first = 0; first < columns; first += kLanes) {
            for (int lane = 0; lane < kLanes; ++lane) {
                const Sample phasor(real[lane], imag[lane]), next = multiply(phasor, jump);
                out[first + lane] = multiply(in[first + lane], phasor);
                real[lane] = next.real();
                imag[lane] = next.imag();
            }
        }
    }
}

}  // namespace wimaxbr
