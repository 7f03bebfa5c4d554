// UHD's view of the air: timed samples in, timed bursts out, and the errors of a real radio.
#pragma once

#include <algorithm>
#include <chrono>
#include <uhd/exception.hpp>
#include <uhd/rfnoc/actions.hpp>
#include <uhd/stream.hpp>
#include <uhd/types/metadata.hpp>

#include "air_link.h"

namespace wimaxbr {

// What the device and its streamers share. The device's time is the air's count plus an offset.
class Radio {
  public:
    Radio(const std::string& address, const Settings& settings, double rate_hz)
        : link(address, settings), rate_hz_(rate_hz) {}

    double rate_hz() const { return rate_hz_; }
    uhd::time_spec_t now() const { return time_of(link.clock()); }

    uhd::time_spec_t time_of(int64_t sample) const {
        return uhd::time_spec_t::from_ticks(sample + offset_samples_, rate_hz_);
    }

    int64_t sample_at(const uhd::time_spec_t& time) const {
        return time.to_ticks(rate_hz_) - offset_samples_;
    }

    void set_time(const uhd::time_spec_t& time) {
        offset_samples_ = time.to_ticks(rate_hz_) - link.clock();
    }

    // A new air counts from its own start, which must not make the device's time negative.
    void restart_time() { offset_samples_ = 0; }

    void set_rate(double rate_hz, const std::string& text) {
        const uhd::time_spec_t before = now();
        link.change({{"rate_hz", text}});
        rate_hz_ = rate_hz;
        set_time(before);
    }

    bool next_event(uhd::async_metadata_t& event, double timeout_s) {
        const auto complaint = link.next_complaint(timeout_s);
        if (!complaint) return false;
        event.channel = 0;
        event.has_time_spec = true;
        event.time_spec = time_of(complaint->sample);
        event.event_code = complaint->kind == Kind::kLate ? event.EVENT_CODE_TIME_ERROR
                                                          : event.EVENT_CODE_UNDERFLOW;
        return true;
    }

    AirLink link;

  private:
    std::atomic<double> rate_hz_;
    std::atomic<int64_t> offset_samples_{0};
};

template <typename Base>
class Streamer : public Base {
  public:
    using Action = std::shared_ptr<uhd::rfnoc::action_info>;

    Streamer(std::shared_ptr<Radio> radio, size_t packet_samples)
        : radio_(std::move(radio)), packet_samples_(packet_samples) {}

    size_t get_num_channels() const override { return 1; }
    size_t get_max_num_samps() const override { return packet_samples_; }

    // The rest are not marked `override`, so each overrides in a UHD that declares it, and is
    // unused in one that does not.

    // From UHD 4.8: messages to RFNoC blocks, of which this radio has none.
    void post_input_action(const Action&, size_t) { refuse_action(); }
    void post_output_action(const Action&, size_t) { refuse_action(); }
    // From UHD 4.11.
    uhd::device_addr_t get_stream_info(size_t = 0) const { return {"cpu_format=fc32"}; }

  protected:
    const std::shared_ptr<Radio> radio_;
    const size_t packet_samples_;

  private:
    static void refuse_action() {
        throw uhd::not_implemented_error("the simulated USRP has no RFNoC blocks");
    }
};

class RxStreamer : public Streamer<uhd::rx_streamer> {
  public:
    using Streamer::Streamer;

    void issue_stream_cmd(const uhd::stream_cmd_t& command) override {
        std::lock_guard lock(mutex_);
        const bool stop = command.stream_mode == command.STREAM_MODE_STOP_CONTINUOUS;
        const bool endless = command.stream_mode == command.STREAM_MODE_START_CONTINUOUS;
        wanted_ = stop ? 0 : endless ? SIZE_MAX : command.num_samps;
        not_before_ = radio_->sample_at(command.stream_now ? 0.0 : command.time_spec);
        from_air_ = {};
        used_ = delivered_ = 0;
        expected_.reset();
        radio_->link.set_streaming(!stop);
    }

    size_t recv(const buffs_type& buffers, const size_t size, uhd::rx_metadata_t& metadata,
                const double timeout_s, const bool one_packet) override {
        std::lock_guard lock(mutex_);
        metadata.reset();
        const size_t rest_of_packet = packet_samples_ - delivered_ % packet_samples_;
        const size_t room = one_packet ? std::min(size, rest_of_packet) : size;
        size_t done = 0;
        while (done < room && (done == 0 || wanted_)) {
            if (!refill(timeout_s)) {
                if (done == 0) metadata.error_code = metadata.ERROR_CODE_TIMEOUT;
                break;
            }
            const int64_t first = from_air_.first_sample + used_;
            if (done == 0) {
                metadata.has_time_spec = true;
                metadata.time_spec = radio_->time_of(first);
            }
            if (expected_.value_or(first) != first) {
                if (done > 0) break;
                if (first < *expected_) radio_->restart_time();
                metadata.error_code = metadata.ERROR_CODE_OVERFLOW;
                expected_.reset();
                break;
            }
            const size_t count = std::min({room - done, from_air_.samples.size() - used_, wanted_});
            std::copy_n(&from_air_.samples[used_], count, static_cast<Sample*>(buffers[0]) + done);
            used_ += count;
            done += count;
            delivered_ += count;
            wanted_ -= count;
            expected_ = first + count;
            not_before_ = INT64_MIN;
        }
        metadata.end_of_burst = done > 0 && wanted_ == 0;
        if (metadata.end_of_burst) radio_->link.set_streaming(false);
        return done;
    }

  private:
    bool refill(double timeout_s) {
        while (!wanted_ || used_ == from_air_.samples.size()) {
            auto next = radio_->link.next_packet(timeout_s);
            if (!next || !wanted_) return false;
            from_air_ = std::move(*next);
            const int64_t end = from_air_.first_sample + from_air_.samples.size();
            used_ = std::clamp(not_before_, from_air_.first_sample, end) - from_air_.first_sample;
        }
        return true;
    }

    std::mutex mutex_;
    Packet from_air_;
    size_t used_ = 0, wanted_ = 0, delivered_ = 0;
    int64_t not_before_ = INT64_MIN;
    std::optional<int64_t> expected_;
};

class TxStreamer : public Streamer<uhd::tx_streamer> {
  public:
    using Streamer::Streamer;

    size_t send(const buffs_type& buffers, const size_t count, const uhd::tx_metadata_t& metadata,
                const double timeout_s) override {
        if (metadata.start_of_burst || !in_burst_) {
            const int64_t soon = radio_->link.clock() + std::llround(kSoonS * radio_->rate_hz());
            next_sample_ = metadata.has_time_spec ? radio_->sample_at(metadata.time_spec) : soon;
            burst_samples_ = 0;
            in_burst_ = true;
        }
        size_t done = 0;
        while (done < count && wait_for_room(timeout_s)) {
            const size_t piece = std::min(count - done, kMaxMessageSamples);
            radio_->link.transmit(burst_samples_ ? Kind::kMore : Kind::kBurst, next_sample_,
                                  static_cast<const Sample*>(buffers[0]) + done, piece);
            next_sample_ += piece;
            burst_samples_ += piece;
            done += piece;
        }
        if (metadata.end_of_burst && done == count) in_burst_ = false;
        return done;
    }

    bool recv_async_msg(uhd::async_metadata_t& event, double timeout_s) override {
        return radio_->next_event(event, timeout_s);
    }

  private:
    static constexpr double kSoonS = 0.05, kBufferS = 0.25;

    // An endless stream is held back by the radio's clock, as by a real radio's full buffer.
    bool wait_for_room(double timeout_s) const {
        const auto deadline =
            std::chrono::steady_clock::now() + std::chrono::duration<double>(timeout_s);
        while (std::min(burst_samples_, next_sample_ - radio_->link.clock()) >
               kBufferS * radio_->rate_hz()) {
            if (std::chrono::steady_clock::now() > deadline) return false;
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        }
        return true;
    }

    bool in_burst_ = false;
    int64_t next_sample_ = 0, burst_samples_ = 0;
};

}  // namespace wimaxbr
