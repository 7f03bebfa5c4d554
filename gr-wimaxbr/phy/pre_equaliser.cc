// The references are in python/wimaxbr/phy/references/pre_equaliser.py.
#include <algorithm>
#include <vector>

#include "kernels.h"

namespace wimaxbr {

void advance_history(const Sample* cfr, bool continues, double horizon_frames, int64_t carriers,
                     Sample* past, Sample* products, int32_t* depths, int64_t frames,
                     Sample* predictions) {
    constexpr int kLags = kMaxOrder + 1;
    std::copy_backward(past, past + kMaxOrder * carriers, past + kLags * carriers);
    std::copy_backward(products, products + (frames - 1) * kLags, products + frames * kLags);
    std::copy_backward(depths, depths + frames - 1, depths + frames);
    std::copy_n(cfr, carriers, past);
    for (int lag = 0; lag < kLags; ++lag)
        products[lag] =
            Sample(inner_product(past, past + lag * carriers, carriers) / double(carriers));
    depths[0] = continues ? std::min<int64_t>(depths[1] + 1, frames) : 1;

    Sample filters[3][kMaxOrder];
    prediction_filters({products, depths, frames}, horizon_frames, filters[0]);
    for (int n = 0; n < 3; ++n)
        vector_times_matrix(filters[n], past, kMaxOrder, carriers, predictions + n * carriers);
}

WIMAXBR_VECTORISED
void regularised_weights(const Sample* cfr, const int64_t* positions, int64_t count,
                         float regularisation, Sample* weights) {
    std::vector<float> inverses(count);
    double gain = 0;
    for (int64_t n = 0; n < count; ++n) {
        const float power = std::norm(cfr[positions[n]]);
        inverses[n] = 1 / (power + regularisation);
        gain += power * inverses[n];
    }
    const float scale = count / gain;
    for (int64_t n = 0; n < count; ++n)
        weights[positions[n]] = std::conj(cfr[positions[n]]) * (inverses[n] * scale);
}

}  // namespace wimaxbr
