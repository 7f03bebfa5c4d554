// What sets one kind of USRP apart from another: its clocks, ranges, packets and flaws.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <uhd/exception.hpp>
#include <uhd/types/device_addr.hpp>
#include <uhd/types/ranges.hpp>

namespace wimaxbr {

constexpr double kSlowestRateHz = 200e3;
// The AD9361 is the converter of the B2xx and the E3xx. This is its limit with one channel.
constexpr double kFastestAd9361ClockHz = 61.44e6;

// The clock that an AD9361 makes when asked for `wanted_hz`. Its converters run at a multiple of
// the clock, from a PLL at 40 MHz x (n + f / 2,088,960) that is divided by a power of two.
inline double ad9361_clock_hz(double wanted_hz) {
    constexpr double kReferenceHz = 40e6, kModulus = 2088960, kSlowestPllHz = 672e6;
    double multiple = wanted_hz < 0.33e6                     ? 48
                      : wanted_hz < 0.66e6                   ? 32
                      : wanted_hz > 20e6 && wanted_hz < 23e6 ? 24
                      : wanted_hz < 41e6                     ? 16
                      : wanted_hz <= 58e6                    ? 12
                                                             : 8;
    do {
        multiple *= 2;
    } while (wanted_hz * multiple < kSlowestPllHz);
    const double ratio = wanted_hz * multiple / kReferenceHz, whole = std::floor(ratio);
    return kReferenceHz * (whole + std::round((ratio - whole) * kModulus) / kModulus) / multiple;
}

struct Model {
    std::string name;
    double nominal_clock_hz;  // 0 if the clock follows the sample rate.
    bool has_pll_rounding;
    double max_rate_hz, max_rx_gain_db, max_tx_gain_db;
    uhd::meta_range_t freq_hz;
    double bandwidth_hz;
    size_t packet_samples;
    double settling_us;

    // A B2xx takes the fastest clock that is the rate times a power of two, but never twice it.
    double clock_hz(double wanted_rate_hz) const {
        const double rate_hz = std::clamp(wanted_rate_hz, kSlowestRateHz, max_rate_hz);
        const double multiple = std::exp2(std::floor(std::log2(kFastestAd9361ClockHz / rate_hz)));
        const double wanted_hz =
            nominal_clock_hz ? nominal_clock_hz : rate_hz * (multiple == 2 ? 1 : multiple);
        return has_pll_rounding ? ad9361_clock_hz(wanted_hz) : wanted_hz;
    }

    double nearest_rate_hz(double wanted_hz) const {
        const double rate_hz = std::clamp(wanted_hz, kSlowestRateHz, max_rate_hz);
        return clock_hz(wanted_hz) / std::max(std::round(clock_hz(wanted_hz) / rate_hz), 1.0);
    }
};

// The N210 has an SBX daughterboard, and the X310 a UBX-160 and 1 Gb Ethernet. The packets fill a
// USB transfer of 8 kB or an Ethernet frame. The settling times are chosen, not measured.
inline Model standard_model(const std::string& name) {
    if (name == "b210") return {"B210", 0, true, 61.44e6, 76, 89, {70e6, 6e9}, 56e6, 2040, 5};
    if (name == "e320") return {"E320", 16e6, true, 61.44e6, 76, 89, {70e6, 6e9}, 40e6, 364, 5};
    if (name == "n210") return {"N210", 100e6, false, 25e6, 38, 31.5, {4e8, 4.4e9}, 40e6, 363, 10};
    if (name == "x310") return {"X310", 200e6, false, 50e6, 37.5, 31.5, {5e7, 6e9}, 160e6, 364, 20};
    throw uhd::value_error("model=" + name + " is unknown; use b210, e320, n210 or x310");
}

inline Model model_of(const uhd::device_addr_t& args) {
    Model model = standard_model(args.get("model", "b210"));
    if (model.name != "N210") {  // Whose clock is fixed.
        model.nominal_clock_hz = args.cast<double>("master_clock_rate", model.nominal_clock_hz);
    }
    model.has_pll_rounding &= !args.cast<int>("exact_clock", 0);
    model.packet_samples = std::max(args.cast<int>("packet_samples", model.packet_samples), 1);
    model.settling_us = args.cast<double>("settling_us", model.settling_us);
    return model;
}

}  // namespace wimaxbr
