// A radio's connection to `wimaxbr air`. python/wimaxbr/live/air/protocol.py defines the protocol.
#pragma once

#include <atomic>
#include <complex>
#include <condition_variable>
#include <cstdint>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

namespace wimaxbr {

using Sample = std::complex<float>;
using Settings = std::map<std::string, std::string>;

constexpr size_t kMaxMessageSamples = 1 << 16;

enum class Kind : uint16_t {
    kSettings = 1,
    kBurst = 2,
    kMore = 3,
    kAccepted = 16,
    kRefused = 17,
    kClock = 18,
    kSamples = 19,
    kLate = 20,
    kUnderflow = 21,
};

struct Packet {
    int64_t first_sample = 0;
    std::vector<Sample> samples;
};

struct Complaint {
    Kind kind;
    int64_t sample;
};

// Every method may be called from any thread. Samples are counted at the radio's rate.
class AirLink {
  public:
    // Throws std::runtime_error, as `change` does, if the air refuses or does not answer.
    AirLink(const std::string& address, const Settings& settings);
    ~AirLink();

    void change(const Settings& changes);
    // Does not wait for the air, which may be gone. Either way, unread samples are dropped.
    void set_streaming(bool streaming);
    void transmit(Kind kind, int64_t first_sample, const Sample* samples, size_t count);
    std::optional<Packet> next_packet(double timeout_s);
    std::optional<Complaint> next_complaint(double timeout_s);
    int64_t clock() const { return clock_; }

  private:
    using Handle = std::unique_ptr<void, int (*)(void*)>;

    Handle connect() const;
    void send(void* socket, Kind kind, int64_t sample, const void* payload, size_t bytes) const;
    void send_settings();
    void listen();
    void handle(const char* data, size_t bytes);
    void stop_listening();

    const std::string address_;
    const uint64_t token_;
    Handle context_, main_socket_, burst_socket_;
    std::mutex burst_mutex_;
    std::atomic<int64_t> clock_{0};
    std::atomic<bool> running_{true};

    std::mutex mutex_;  // Guards all below.
    std::condition_variable answered_, packet_came_, complaint_came_;
    Settings settings_;
    uint64_t revision_ = 0, sent_revision_ = 0, accepted_revision_ = 0;
    std::string refusal_;
    bool streaming_ = false;
    std::deque<Packet> packets_;
    size_t buffered_samples_ = 0;
    std::deque<Complaint> complaints_;
    std::thread listener_;
};

}  // namespace wimaxbr
