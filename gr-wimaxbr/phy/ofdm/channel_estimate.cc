// The references are in python/wimaxbr/phy/references/channel_estimate.py.
#include <algorithm>
#include <cmath>

#include "fft.h"
#include "kernels.h"

namespace wimaxbr {
namespace {

// A complex vector times a real matrix.
[[gnu::always_inline]] inline void weigh_rows(const Rails& weights, const float* matrix, int rows,
                                              int columns, Rails& __restrict out) {
    std::fill_n(out.real, columns, 0.f), std::fill_n(out.imag, columns, 0.f);
    for (int row = 0; row < rows; ++row, matrix += columns) {
        const Sample weight = weights[row];
        for (int n = 0; n < columns; ++n)
            out.real[n] += weight.real() * matrix[n], out.imag[n] += weight.imag() * matrix[n];
    }
}

}  // namespace

WIMAXBR_VECTORISED
PreambleSurvey survey_preamble(const Sample* spectrum, const Pilots& pilots, const float* taper,
                               int earliest_samples, int delays, float* sizes) {
    const int size = pilots.fft_size, dc = size / 2;
    Rails comb, profile;
    std::fill_n(comb.real, size, 0.f), std::fill_n(comb.imag, size, 0.f);
    double energy = 0, gap_energy = 0;
    Sample beside_dc = 0;
    for (int n = 0; n < pilots.count; ++n) {
        const int64_t position = pilots.positions[n];
        const Sample *at = spectrum + position, channel = at[0] * pilots.inverses[n];
        energy += std::norm(channel), gap_energy += std::norm(at[1]) + std::norm(at[2]);
        comb.set(position, channel * taper[position]);
        if (std::abs(position - dc) == 3) beside_dc += channel;
    }
    comb.set(dc, beside_dc * (taper[dc] / 2));
    fft(comb, size, Direction::kInverse, profile);
    for (int n = 0; n < delays; ++n)
        sizes[n] = std::sqrt(std::norm(profile[(earliest_samples + n) & (size - 1)]));
    return {energy / pilots.count, gap_energy / (2 * pilots.count)};
}

WIMAXBR_VECTORISED
Smoothing smooth_channel(const Sample* spectrum, const Pilots& pilots, const Interpolator& filter,
                         double centre_samples, float noise_share, Sample* cfr) {
    const int size = pilots.fft_size;
    Rails ramp, channel, coefficients;
    phase_ramp(1, M_PI * centre_samples, -2 * M_PI * centre_samples / size, size, ramp);
    for (int n = 0; n < pilots.count; ++n) {
        const int64_t position = pilots.positions[n];
        channel.set(n,
                    multiply(spectrum[position], std::conj(ramp[position])) * pilots.inverses[n]);
    }
    weigh_rows(channel, filter.analysis, pilots.count, filter.rank, coefficients);
    Smoothing sums{};
    for (int n = 0; n < filter.rank; ++n) {
        const float gain = filter.eigenvalues[n] / (filter.eigenvalues[n] + noise_share);
        coefficients.set(n, coefficients[n] * gain);
        sums.gains += gain, sums.energy += std::norm(coefficients[n]);
    }
    weigh_rows(coefficients, filter.synthesis, filter.rank, size, channel);
    for (int n = 0; n < size; ++n) {
        const Sample value = multiply(channel[n], ramp[n]);
        cfr[n].real(value.real()), cfr[n].imag(value.imag());
    }
    return sums;
}

}  // namespace wimaxbr
