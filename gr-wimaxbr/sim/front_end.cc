#include <algorithm>
#include <cmath>

#include "kernels.h"

namespace wimaxbr {
namespace {

// The output function of the SplitMix64 generator.
inline uint64_t scramble(uint64_t counter) {
    uint64_t z = counter * 0x9E3779B97F4A7C15u;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9u;
    z = (z ^ z >> 27) * 0x94D049BB133111EBu;
    return z ^ z >> 31;
}

}  // namespace

// Works in whole aligned blocks, for the same reason as propagate.
WIMAXBR_VECTORISED
int64_t impair(const FrontEnd& front_end, uint64_t first_index, int64_t count, Sample* samples) {
    const FrontEnd f = front_end;
    const bool keeps_silence = f.noise_per_rail == 0 && f.dc_offset == Sample();
    int64_t clipped = 0;
    for (int64_t start = -static_cast<int64_t>(first_index % kBlockSamples); start < count;
         start += kBlockSamples) {
        const int64_t low = std::max<int64_t>(start, 0);
        const int64_t high = std::min(start + kBlockSamples, count);
        if (keeps_silence && is_silent(samples + low, high - low)) continue;
        const uint64_t index = first_index + start;
        Sample block[kBlockSamples] = {};
        std::copy(samples + low, samples + high, block + (low - start));

        const Sample* phase_noise = f.phase_noise + index % f.phase_noise_samples;
        for (int n = 0; n < kBlockSamples; ++n) {
            block[n] = multiply(block[n], phase_noise[n]) + f.dc_offset;
        }
        float* rails = reinterpret_cast<float*>(block);
        for (int n = 0; f.noise_per_rail > 0 && n < kBlockSamples / 2; ++n) {
            const uint64_t bits = scramble(index / 2 + n);
            for (int rail = 0; rail < 4; ++rail) {
                rails[4 * n + rail] += f.noise_per_rail * f.normal[bits >> 16 * rail & 0xFFFF];
            }
        }
        if (f.levels > 0) {
            const float step = 1 / f.levels;
            int over = 0;
            for (int rail = 0; rail < 2 * kBlockSamples; ++rail) {
                const float level = std::rint(rails[rail] * f.levels);
                const float held = std::min(std::max(level, -f.levels), f.levels - 1);
                over += held != level;
                rails[rail] = held * step;
            }
            clipped += over;
        }
        std::copy(block + (low - start), block + (high - start), samples + low);
    }
    return clipped;
}

}  // namespace wimaxbr
