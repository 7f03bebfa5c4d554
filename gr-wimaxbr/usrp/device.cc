// A USRP on the simulated air. UHD opens it for the device arguments type=wimaxbr_sim,name=NAME.
#include <cmath>
#include <iomanip>
#include <sstream>
#include <uhd/device.hpp>
#include <uhd/exception.hpp>
#include <uhd/types/ranges.hpp>
#include <uhd/types/sensors.hpp>
#include <uhd/usrp/mboard_eeprom.hpp>
#include <uhd/usrp/subdev_spec.hpp>
#include <uhd/utils/static.hpp>

#include "model.h"
#include "streamers.h"

namespace wimaxbr {
namespace {

using Names = std::vector<std::string>;
using uhd::fs_path;
using uhd::meta_range_t;

constexpr char kType[] = "wimaxbr_sim";
constexpr char kDefaultAir[] = "tcp://127.0.0.1:5600";
constexpr double kFirstRateHz = 12.5e6, kFirstFreqHz = 2.3e9, kFirstRxGainDb = 20;
// Chosen: a poorly calibrated transmitter, and a GPSDO's oscillator before its first fix.
constexpr char kLoLeakageDbfs[] = "-50", kIqImageDb[] = "-30", kGpsdoPpm[] = "0.3";
constexpr double kMixerSteps = 4294967296.0;  // A digital mixer's phase has 32 bits.
constexpr double kLowestAirHz = 5e7;
const fs_path kBoard = "/mboards/0";

std::string text(double value) {
    std::ostringstream stream;
    stream.imbue(std::locale::classic());
    stream << std::setprecision(17) << value;
    return stream.str();
}

Settings first_settings(const uhd::device_addr_t& args, const Model& model, double rate_hz) {
    const std::string name = args["name"];
    return {{"name", name},
            {"role", args.get("role", name == "bs" ? "base-station" : "subscriber")},
            {"rate_hz", text(rate_hz)},
            {"loss_db", args.get("loss_db", "0")},
            {"extra_ppm", args.get("extra_ppm", "0")},
            {"lo_leakage_dbfs", args.get("lo_leakage_dbfs", kLoLeakageDbfs)},
            {"iq_image_db", args.get("iq_image_db", kIqImageDb)},
            {"settling_us", text(model.settling_us)}};
}

class Device : public uhd::device {
  public:
    explicit Device(const uhd::device_addr_t& args)
        : model_(model_of(args)), clock_hz_(model_.clock_hz(kFirstRateHz)) {
        const double rate_hz = model_.nearest_rate_hz(kFirstRateHz);
        radio_ = std::make_shared<Radio>(args.get("air", kDefaultAir),
                                         first_settings(args, model_, rate_hz), rate_hz);
        _type = USRP;
        _tree = uhd::property_tree::make();
        add_board(args["name"]);
        add_clocks(args);
        for (const std::string side : {"rx", "tx"}) {
            add_converter(side);
            add_front_end(side);
        }
    }

    uhd::rx_streamer::sptr get_rx_stream(const uhd::stream_args_t& args) override {
        check(args);
        auto streamer = std::make_shared<RxStreamer>(radio_, model_.packet_samples);
        rx_streamer_ = streamer;
        return streamer;
    }

    uhd::tx_streamer::sptr get_tx_stream(const uhd::stream_args_t& args) override {
        check(args);
        return std::make_shared<TxStreamer>(radio_, model_.packet_samples);
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout_s) override {
        return radio_->next_event(event, timeout_s);
    }

  private:
    static void check(const uhd::stream_args_t& args) {
        if (args.cpu_format != "fc32" || args.channels.size() > 1) {
            throw uhd::value_error("the simulated USRP streams one channel of fc32");
        }
    }

    template <typename T>
    uhd::property<T>& add(const fs_path& path, const T& value) {
        return _tree->create<T>(path).set(value);
    }

    // The first option is the default.
    uhd::property<std::string>& add_choice(const fs_path& path, const Names& options) {
        add(path / "options", options);
        const auto checked = [=](const std::string& value) {
            if (std::count(options.begin(), options.end(), value)) return value;
            std::string known;
            for (const auto& option : options) known += " " + option;
            throw uhd::value_error(path.leaf() + " " + value + " is unknown; use one of:" + known);
        };
        return _tree->create<std::string>(path / "value").set_coercer(checked).set(options[0]);
    }

    uhd::property<double>& add_number(const fs_path& path, const meta_range_t& range,
                                      double first) {
        add(path / "range", range);
        return _tree->create<double>(path / "value")
            .set_coercer([=](double value) { return range.clip(value); })
            .set(first);
    }

    void add_board(const std::string& name) {
        add<std::string>("/name", "Simulated USRP");
        add(kBoard / "name", "simulated " + model_.name);
        uhd::usrp::mboard_eeprom_t eeprom;
        eeprom["name"] = eeprom["serial"] = name;
        add(kBoard / "eeprom", eeprom);
        add(kBoard / "sensors/ref_locked", uhd::sensor_value_t("Ref", true, "locked", "unlocked"));
    }

    // With no GPS, the radio still locks to its GPSDO, which is then `gpsdo_ppm` off.
    void add_clocks(const uhd::device_addr_t& args) {
        add(kBoard / "tick_rate", 0.0).set_publisher([this] { return clock_hz_.load(); });
        const bool has_gps = args.cast<int>("gps_locked", 1);
        add(kBoard / "sensors/gps_locked",
            uhd::sensor_value_t("GPS lock status", has_gps, "locked", "unlocked"));
        const std::string gpsdo_ppm = has_gps ? "0" : args.get("gpsdo_ppm", kGpsdoPpm);
        const Names sources = {"internal", "external", "gpsdo", "mimo"};
        add_choice(kBoard / "clock_source", sources)
            .add_coerced_subscriber([this, gpsdo_ppm](const std::string& source) {
                radio_->link.change({{"shared_reference", source == "internal" ? "0" : "1"},
                                     {"gpsdo_ppm", source == "gpsdo" ? gpsdo_ppm : "0"}});
            });
        add_choice(kBoard / "time_source", {"none", "internal", "external", "gpsdo", "mimo"});
        const auto set_time = [this](const uhd::time_spec_t& time) { radio_->set_time(time); };
        _tree->create<uhd::time_spec_t>(kBoard / "time/now")
            .set_publisher([this] { return radio_->now(); })
            .add_coerced_subscriber(set_time);
        _tree->create<uhd::time_spec_t>(kBoard / "time/pps")
            .set_publisher([this] { return last_pulse(); })
            .add_coerced_subscriber(set_time);
        add(kBoard / "time/cmd", uhd::time_spec_t(0.0));
    }

    // UHD waits for a pulse by the wall clock, so they come by it too, however slow the air is.
    uhd::time_spec_t last_pulse() {
        const auto second =
            std::chrono::floor<std::chrono::seconds>(std::chrono::steady_clock::now());
        if (second != pulse_second_) pulse_time_ = radio_->now();
        pulse_second_ = second;
        return pulse_time_;
    }

    // Both directions share one rate.
    void add_converter(const std::string& side) {
        const fs_path dsp = kBoard / (side + "_dsps/0");
        add(kBoard / (side + "_subdev_spec"), uhd::usrp::subdev_spec_t("A:A"));
        _tree->create<int>(kBoard / (side + "_codecs/A/gains"));
        add_mixer(dsp / "freq", side);
        add(dsp / "rate/range", meta_range_t(kSlowestRateHz, model_.max_rate_hz));
        _tree->create<double>(dsp / "rate/value")
            .set_publisher([this] { return radio_->rate_hz(); })
            .add_coerced_subscriber([this](double wanted_hz) {
                const double rate_hz = model_.nearest_rate_hz(wanted_hz);
                clock_hz_ = model_.clock_hz(wanted_hz);
                radio_->set_rate(rate_hz, text(rate_hz));
            });
        if (side == "tx") return;
        _tree->create<uhd::stream_cmd_t>(dsp / "stream_cmd")
            .add_coerced_subscriber([this](const uhd::stream_cmd_t& command) {
                if (auto streamer = rx_streamer_.lock()) streamer->issue_stream_cmd(command);
            });
    }

    // The digital mixer, by which UHD makes up the LO's distance from the carrier.
    void add_mixer(const fs_path& path, const std::string& side) {
        _tree->create<meta_range_t>(path / "range").set_publisher([this] {
            return meta_range_t(-clock_hz_ / 2, clock_hz_ / 2);
        });
        _tree->create<double>(path / "value")
            .set_coercer([this](double wanted_hz) {
                const double step_hz = clock_hz_ / kMixerSteps;
                return std::round(std::remainder(wanted_hz, clock_hz_) / step_hz) * step_hz;
            })
            .set(0)
            .add_coerced_subscriber([this, side](double mixer_hz) {
                tunings_[side].lo_offset_hz = side == "rx" ? mixer_hz : -mixer_hz;
                send_tuning(side);
            });
    }

    void send_tuning(const std::string& side) {
        const Tuning& tuning = tunings_[side];
        const double freq_hz = std::max(tuning.lo_hz - tuning.lo_offset_hz, kLowestAirHz);
        radio_->link.change({{side + "_freq_hz", text(freq_hz)},
                             {side + "_lo_offset_hz", text(tuning.lo_offset_hz)},
                             {side + "_tunes", std::to_string(tuning.tunes)}});
    }

    void add_front_end(const std::string& side) {
        const bool is_rx = side == "rx";
        const fs_path path = kBoard / ("dboards/A/" + side + "_frontends/A");
        add(path / "name", "simulated " + side);
        add(path / "sensors/lo_locked", uhd::sensor_value_t("LO", true, "locked", "unlocked"));
        add_number(path / "bandwidth", meta_range_t(200e3, model_.bandwidth_hz),
                   model_.bandwidth_hz);
        add_number(path / "freq", model_.freq_hz, kFirstFreqHz)
            .add_coerced_subscriber([this, side](double freq_hz) {
                tunings_[side].lo_hz = freq_hz;
                ++tunings_[side].tunes;
                send_tuning(side);
            });
        const meta_range_t gains(0, is_rx ? model_.max_rx_gain_db : model_.max_tx_gain_db, 0.5);
        add_number(path / "gains/PGA", gains, is_rx ? kFirstRxGainDb : 0)
            .add_coerced_subscriber([this, side](double gain_db) {
                radio_->link.change({{side + "_gain_db", text(gain_db)}});
            });
        add_choice(path / "antenna", is_rx ? Names{"RX2", "TX/RX"} : Names{"TX/RX"})
            .add_coerced_subscriber([this, is_rx](const std::string& port) {
                if (is_rx) radio_->link.change({{"one_port", port == "TX/RX" ? "1" : "0"}});
            });
    }

    struct Tuning {
        double lo_hz = kFirstFreqHz, lo_offset_hz = 0;
        int tunes = 0;
    };

    const Model model_;
    std::atomic<double> clock_hz_;
    std::shared_ptr<Radio> radio_;
    std::weak_ptr<RxStreamer> rx_streamer_;
    std::map<std::string, Tuning> tunings_{{"rx", {}}, {"tx", {}}};
    std::chrono::steady_clock::time_point pulse_second_;
    uhd::time_spec_t pulse_time_;
};

// Only an explicit request finds it, so that it never stands in for a real radio.
uhd::device_addrs_t find(const uhd::device_addr_t& hint) {
    if (hint.get("type", "") != kType) return {};
    uhd::device_addr_t found;
    found["type"] = kType;
    found["name"] = hint.get("name", "sim");
    found["air"] = hint.get("air", kDefaultAir);
    found["product"] = hint.get("model", "b210");
    return {found};
}

uhd::device::sptr make(const uhd::device_addr_t& args) {
    return std::make_shared<Device>(args);
}

}  // namespace

UHD_STATIC_BLOCK(register_wimaxbr_sim) {
    uhd::device::register_device(&find, &make, uhd::device::USRP);
}

}  // namespace wimaxbr
