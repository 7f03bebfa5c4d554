#include <algorithm>
#include <cmath>
#include <vector>

#include "kernels.h"

namespace wimaxbr {

WIMAXBR_VECTORISED
void soft_bits(const Sample* grid, int64_t rows, const Sample* cfr, const BurstLayout& layout,
               int64_t bit_count, float* __restrict soft) {
    std::fill_n(soft, bit_count, 0.0f);
    std::vector<Sample> buffer(layout.carriers);
    Sample* __restrict matched = buffer.data();
    int64_t next = 0;
    for (int64_t row = 0; row < rows; ++row, grid += layout.carriers) {
        const float* signs = layout.signs + row * (layout.pilot_count + layout.rail_count);
        Sample common = 0;
        for (int64_t n = 0; n < layout.pilot_count; ++n) {
            const int32_t pilot = layout.pilots[n];
            common += signs[n] * multiply(std::conj(grid[pilot]), cfr[pilot]);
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
