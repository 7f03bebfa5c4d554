// The Python module wimaxbr._sim_kernels.
#include <algorithm>

#include "arrays.h"
#include "kernels.h"

namespace wimaxbr {
namespace {

void add_arrival(Array<Sample> out, int64_t first, const Array<Sample>& burst,
                 double first_position, double position_step, double cfo_cycles,
                 const Array<double>& delays, const Array<Sample>& gains, double knot_spacing,
                 const Array<float>& sinc) {
    const py::ssize_t paths = delays.size();
    require(paths > 0 && std::is_sorted(delays.data(), delays.data() + paths) &&
                delays.data()[paths - 1] - delays.data()[0] <= kMaxSpreadSamples,
            "delays must ascend, over at most 200 samples");
    require(gains.ndim() == 2 && gains.shape(0) >= 2 && gains.shape(1) == paths,
            "gains must be (knots, paths), with two knots or more");
    require(sinc.ndim() == 2 && sinc.shape(0) >= 2 && sinc.shape(1) == kSincTaps,
            "sinc must be (fractions, SINC_TAPS)");
    require(first >= 0 && knot_spacing > 0 && std::isfinite(first_position + position_step),
            "first, knot_spacing or the position is out of range");
    const Arrival arrival{burst.data(),   burst.size(),  first_position, position_step,
                          cfo_cycles,     delays.data(), paths,          gains.data(),
                          gains.shape(0), knot_spacing,  sinc.data(),    sinc.shape(0) - 1};
    Sample* samples = out.mutable_data();
    py::gil_scoped_release released;
    propagate(arrival, first, out.size(), samples);
}

int64_t impair_array(Array<Sample> samples, uint64_t first_index, const Array<Sample>& phase_noise,
                     const Array<float>& normal, float noise_per_rail, Sample dc_offset,
                     float levels) {
    require(phase_noise.size() > 0 && phase_noise.size() % kBlockSamples == 0,
            "phase_noise must be a whole number of blocks");
    require(normal.size() == kNormalTableSize, "normal must have 65536 entries");
    const FrontEnd front_end{phase_noise.data(), phase_noise.size(), normal.data(),
                             noise_per_rail,     dc_offset,          levels};
    Sample* data = samples.mutable_data();
    py::gil_scoped_release released;
    return impair(front_end, first_index, samples.size(), data);
}

}  // namespace
}  // namespace wimaxbr

PYBIND11_MODULE(_sim_kernels, module) {
    module.attr("BLOCK_SAMPLES") = wimaxbr::kBlockSamples;
    module.attr("SINC_TAPS") = wimaxbr::kSincTaps;
    module.def("propagate", &wimaxbr::add_arrival);
    module.def("impair", &wimaxbr::impair_array);
}
