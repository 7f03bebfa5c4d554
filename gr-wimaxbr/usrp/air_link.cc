#include "air_link.h"

#include <zmq.h>

#include <chrono>
#include <cstring>
#include <random>
#include <stdexcept>

namespace wimaxbr {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

struct Header {
    char magic[4] = {'W', 'X', 'B', 'R'};
    uint16_t version = 1;
    Kind kind = Kind::kSettings;
    uint64_t token = 0;
    int64_t sample = 0;
};
static_assert(sizeof(Header) == 24 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

constexpr int64_t kMaxMessageBytes = sizeof(Header) + kMaxMessageSamples * sizeof(Sample);
constexpr int kQueueMessages = 256;
constexpr int kPollMs = 10;
constexpr Seconds kRejoinAfter{0.3}, kAnswerWithin{10.0};
// A reader that falls this far behind loses samples, as when a radio's buffers overflow.
constexpr size_t kMaxBufferedSamples = 1 << 20;
constexpr size_t kMaxComplaints = 1000;

uint64_t random_token() {
    std::random_device source;
    return uint64_t{source()} << 32 | source();
}

template <typename T>
std::optional<T> pop(std::deque<T>& queue, std::condition_variable& came,
                     std::unique_lock<std::mutex>& lock, double timeout_s) {
    if (!came.wait_for(lock, Seconds(timeout_s), [&] { return !queue.empty(); })) return {};
    T front = std::move(queue.front());
    queue.pop_front();
    return front;
}

}  // namespace

AirLink::AirLink(const std::string& address, const Settings& settings)
    : address_(address),
      token_(random_token()),
      context_(zmq_ctx_new(), zmq_ctx_term),
      main_socket_(connect()),
      burst_socket_(connect()),
      listener_(&AirLink::listen, this) {
    try {
        change(settings);
    } catch (...) {
        stop_listening();
        throw;
    }
}

AirLink::~AirLink() {
    stop_listening();
}

void AirLink::stop_listening() {
    running_ = false;
    listener_.join();
}

AirLink::Handle AirLink::connect() const {
    Handle socket(zmq_socket(context_.get(), ZMQ_DEALER), zmq_close);
    const int no_linger = 0;
    zmq_setsockopt(socket.get(), ZMQ_LINGER, &no_linger, sizeof no_linger);
    zmq_setsockopt(socket.get(), ZMQ_SNDHWM, &kQueueMessages, sizeof kQueueMessages);
    zmq_setsockopt(socket.get(), ZMQ_RCVHWM, &kQueueMessages, sizeof kQueueMessages);
    zmq_setsockopt(socket.get(), ZMQ_MAXMSGSIZE, &kMaxMessageBytes, sizeof kMaxMessageBytes);
    if (zmq_connect(socket.get(), address_.c_str()) != 0) {
        throw std::runtime_error("cannot connect to air=" + address_ + ": " +
                                 zmq_strerror(zmq_errno()) +
                                 "; give tcp://HOST:PORT or ipc://PATH");
    }
    return socket;
}

void AirLink::change(const Settings& changes) {
    std::unique_lock lock(mutex_);
    const Settings before = settings_;
    for (const auto& [key, value] : changes) settings_[key] = value;
    const uint64_t revision = ++revision_;
    refusal_.clear();
    answered_.wait_for(lock, kAnswerWithin,
                       [&] { return accepted_revision_ >= revision || !refusal_.empty(); });
    if (accepted_revision_ >= revision) return;
    settings_ = before;
    throw std::runtime_error(refusal_.empty()
                                 ? "no air answers at " + address_ + "; start `wimaxbr air`"
                                 : "the air refused: " + refusal_);
}

void AirLink::set_streaming(bool streaming) {
    std::lock_guard lock(mutex_);
    streaming_ = streaming;
    ++revision_;
    packets_.clear();
    buffered_samples_ = 0;
}

void AirLink::transmit(Kind kind, int64_t first_sample, const Sample* samples, size_t count) {
    std::lock_guard lock(burst_mutex_);
    send(burst_socket_.get(), kind, first_sample, samples, count * sizeof(Sample));
}

std::optional<Packet> AirLink::next_packet(double timeout_s) {
    std::unique_lock lock(mutex_);
    auto packet = pop(packets_, packet_came_, lock, timeout_s);
    if (packet) buffered_samples_ -= packet->samples.size();
    return packet;
}

std::optional<Complaint> AirLink::next_complaint(double timeout_s) {
    std::unique_lock lock(mutex_);
    return pop(complaints_, complaint_came_, lock, timeout_s);
}

// A full queue means that the air is away, so that nobody would hear the message.
void AirLink::send(void* socket, Kind kind, int64_t sample, const void* payload,
                   size_t bytes) const {
    Header header;
    header.kind = kind;
    header.token = token_;
    header.sample = sample;
    std::string message(reinterpret_cast<const char*>(&header), sizeof header);
    message.append(static_cast<const char*>(payload), bytes);
    zmq_send(socket, message.data(), message.size(), ZMQ_DONTWAIT);
}

void AirLink::send_settings() {
    std::string text = "revision=" + std::to_string(revision_);
    text += streaming_ ? ",streaming=1" : ",streaming=0";
    for (const auto& [key, value] : settings_) text += "," + key + "=" + value;
    send(main_socket_.get(), Kind::kSettings, clock_, text.data(), text.size());
    sent_revision_ = revision_;
}

void AirLink::listen() {
    std::vector<char> buffer(kMaxMessageBytes);
    zmq_pollitem_t item{main_socket_.get(), 0, ZMQ_POLLIN, 0};
    auto heard_at = Clock::now();
    while (running_) {
        const bool ready = zmq_poll(&item, 1, kPollMs) > 0;
        const int bytes = ready ? zmq_recv(item.socket, buffer.data(), buffer.size(), 0) : 0;
        std::lock_guard lock(mutex_);
        if (bytes > 0) handle(buffer.data(), bytes);
        // A new air does not know this radio, and says nothing until it has the settings.
        const bool silent = !ready && revision_ && Clock::now() - heard_at > kRejoinAfter;
        if (silent || sent_revision_ != revision_) send_settings();
        if (silent || ready) heard_at = Clock::now();
    }
}

void AirLink::handle(const char* data, size_t bytes) {
    Header header;
    if (bytes < sizeof header || std::memcmp(data, header.magic, sizeof header.magic) != 0) return;
    std::memcpy(&header, data, sizeof header);
    data += sizeof header;
    bytes -= sizeof header;
    const size_t count = bytes / sizeof(Sample);
    if (header.kind == Kind::kRefused) {
        refusal_.assign(data, bytes);
        answered_.notify_all();
    } else if (header.kind == Kind::kAccepted) {
        clock_ = header.sample;
        accepted_revision_ = std::strtoull(std::string(data, bytes).c_str(), nullptr, 10);
        answered_.notify_all();
    } else if (header.kind == Kind::kClock) {
        clock_ = header.sample;
    } else if (header.kind == Kind::kSamples) {
        clock_ = header.sample + count;
        if (!streaming_ || !count || buffered_samples_ + count > kMaxBufferedSamples) return;
        packets_.push_back({header.sample, std::vector<Sample>(count)});
        std::memcpy(packets_.back().samples.data(), data, count * sizeof(Sample));
        buffered_samples_ += count;
        packet_came_.notify_one();
    } else if (header.kind == Kind::kLate || header.kind == Kind::kUnderflow) {
        if (complaints_.size() < kMaxComplaints)
            complaints_.push_back({header.kind, header.sample});
        complaint_came_.notify_one();
    }
}

}  // namespace wimaxbr
