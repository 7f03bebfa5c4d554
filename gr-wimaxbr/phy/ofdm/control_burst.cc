// The reference is in python/wimaxbr/phy/references/control_burst.py.
#include <algorithm>
#include <cmath>

#include "kernels.h"
#include "phy/convolutional.h"

namespace wimaxbr {

WIMAXBR_VECTORISED
void control_symbols(const uint8_t* bytes, int64_t byte_count, const BurstLayout& layout,
                     int64_t rows, Sample* grid) {
    const int64_t level_count = 16 * byte_count;
    std::vector<uint8_t> bits(kCodeMemory + 8 * byte_count);
    std::vector<float> levels(level_count), scrambled(layout.rail_count);
    unpack_bits(bytes, byte_count, &bits[kCodeMemory]);
    coded_levels(&bits[kCodeMemory], 8 * byte_count, M_SQRT1_2, levels.data());

    const int8_t* signs = layout.signs;
    int64_t next = 0;
    for (int64_t row = 0; row < rows; ++row, grid += layout.carriers) {
        std::fill_n(grid, layout.carriers, Sample());
        for (int64_t n = 0; n < layout.pilot_count; ++n) grid[layout.pilots[n]] = *signs++;
        float* rails = reinterpret_cast<float*>(grid);
        for (int64_t done = 0; done < layout.rail_count;) {
            const int64_t run = std::min(layout.rail_count - done, level_count - next);
            const int32_t* places = layout.rails + done;
            for (int64_t n = 0; n < run; ++n) scrambled[n] = levels[next + n] * signs[n];
#pragma GCC unroll 8
            for (int64_t n = 0; n < run; ++n) rails[places[n]] = scrambled[n];
            done += run, signs += run;
            next = (next + run) % level_count;
        }
    }
}

WIMAXBR_VECTORISED
void soft_bits(const Sample* grid, int64_t rows, const Sample* cfr, const BurstLayout& layout,
               int64_t bit_count, float* __restrict soft) {
    std::fill_n(soft, bit_count, 0.0f);
    std::vector<Sample> buffer(layout.carriers);
    Sample* __restrict matched = buffer.data();
    int64_t next = 0;
    for (int64_t row = 0; row < rows; ++row, grid += layout.carriers) {
        const int8_t* signs = layout.signs + row * (layout.pilot_count + layout.rail_count);
        Sample common = 0;
        for (int64_t n = 0; n < layout.pilot_count; ++n) {
            const int32_t pilot = layout.pilots[n];
            common += float(signs[n]) * multiply(std::conj(grid[pilot]), cfr[pilot]);
        }
        const Sample turn = std::polar(1.0f, std::arg(common));
        for (int64_t n = 0; n < layout.carriers; ++n) {
            matched[n] = multiply(multiply(grid[n], std::conj(cfr[n])), turn);
        }
        const float* rails = reinterpret_cast<const float*>(matched);
        signs += layout.pilot_count;
        for (int64_t done = 0; done < layout.rail_count;) {
            const int64_t run = std::min(layout.rail_count - done, bit_count - next);
            for (int64_t n = 0; n < run; ++n) {
                soft[next + n] += rails[layout.rails[done + n]] * signs[done + n];
            }
            done += run;
            next = (next + run) % bit_count;
        }
    }
}

}  // namespace wimaxbr
