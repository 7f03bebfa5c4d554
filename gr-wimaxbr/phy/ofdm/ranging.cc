// The reference, python/wimaxbr/phy/references/ranging.py, states the algorithm.
#include <algorithm>
#include <cmath>

#include "fft.h"
#include "kernels.h"

namespace wimaxbr {
namespace {

using Complex = std::complex<double>;

constexpr double kLeastEnergyShare = 1e-6, kLongestStepSamples = 0.4;
constexpr int kNewtonSteps = 2;

class Pursuit {
  public:
    Pursuit(const Sample* chips, const PathSearch& search)
        : search_(search), residual_(chips, chips + search.chips) {}

    double energy() const {
        double sum = 0;
        for (const Complex& chip : residual_) sum += std::norm(chip);
        return sum;
    }

    // The code and the half sample with the highest correlation, which it gives as the gain.
    [[gnu::always_inline]] Path strongest(double scale) const {
        const int size = 2 * search_.fft_size;
        Rails comb, correlation;
        Path best{0, 0, 0};
        float highest = -1;
        for (int row = 0; row < search_.rows; ++row) {
            std::fill_n(comb.real, size, 0.f), std::fill_n(comb.imag, size, 0.f);
            for (int n = 0; n < search_.chips; ++n)
                comb.set(search_.positions[n], Sample(residual_[n] * (code(row, n) / scale)));
            fft(comb, size, Direction::kInverse, correlation);
            for (int half = 2 * search_.earliest_samples; half < 2 * search_.latest_samples;
                 ++half) {
                const float power = std::norm(correlation[half & (size - 1)]);
                if (power > highest) highest = power, best = {row, half / 2.0, 0};
            }
        }
        best.gain = std::sqrt(highest) * scale / search_.chips;
        return best;
    }

    // Fits one path again with the others held.
    void refit(Path& path) {
        set_delay(path.delay_samples);
        for (int n = 0; n < search_.chips; ++n)
            residual_[n] = residual_[n] * code(path.row, n) + multiply(path.gain, ramp(n));
        for (int step = 0; step < kNewtonSteps && climb(path.delay_samples); ++step)
            set_delay(path.delay_samples);
        Complex sum = 0;
        for (int n = 0; n < search_.chips; ++n) sum += multiply(residual_[n], std::conj(ramp(n)));
        path.gain = sum / static_cast<double>(search_.chips);
        for (int n = 0; n < search_.chips; ++n)
            residual_[n] = (residual_[n] - multiply(path.gain, ramp(n))) * code(path.row, n);
    }

  private:
    double code(int row, int chip) const { return search_.codes[row * search_.chips + chip]; }
    Complex ramp(int chip) const { return ramp_[search_.positions[chip]]; }

    void set_delay(double samples) {
        const int size = search_.fft_size;
        phase_ramp(1, M_PI * samples, -2 * M_PI * samples / size, size, ramp_);
    }

    // One step of Newton's method towards the peak. False if there is none near.
    bool climb(double& delay_samples) const {
        Complex peak = 0, first = 0, second = 0;
        for (int n = 0; n < search_.chips; ++n) {
            const double frequency = 2 * M_PI * search_.positions[n] / search_.fft_size - M_PI;
            const Complex aligned = multiply(residual_[n], std::conj(ramp(n)));
            peak += aligned, first += aligned * frequency;
            second += aligned * (frequency * frequency);
        }
        const double curvature = multiply(std::conj(peak), second).real() - std::norm(first);
        if (!(curvature > 0)) return false;
        const double step = multiply(std::conj(peak), first).imag() / curvature;
        delay_samples -= std::clamp(step, -kLongestStepSamples, kLongestStepSamples);
        return true;
    }

    const PathSearch& search_;
    std::vector<Complex> residual_;
    Rails ramp_;
};

}  // namespace

WIMAXBR_VECTORISED
std::vector<Path> find_paths(const Sample* chips, const PathSearch& search) {
    Pursuit pursuit(chips, search);
    std::vector<Path> paths;
    const double whole = pursuit.energy();
    if (!(whole > 0 && std::isfinite(whole))) return paths;
    while (static_cast<int>(paths.size()) < search.most_paths) {
        Path newest = pursuit.strongest(std::sqrt(whole));
        const double power = std::norm(newest.gain);
        const double energy = std::max(pursuit.energy(), kLeastEnergyShare * whole);
        const auto outshines = [&](const Path& path) {
            return path.row == newest.row && power < search.faint_share * std::norm(path.gain);
        };
        if (power * search.chips * search.chips <= search.threshold * energy) break;
        if (std::any_of(paths.begin(), paths.end(), outshines)) break;
        newest.gain = 0;
        paths.insert(paths.begin(), newest);
        for (Path& path : paths) pursuit.refit(path);
    }
    if (paths.size() > 1) {
        for (Path& path : paths) pursuit.refit(path);
    }
    return paths;
}

}  // namespace wimaxbr
