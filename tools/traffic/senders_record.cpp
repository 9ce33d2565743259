#include "tools/traffic/senders_record.hpp"

#include <cstring>

#include "os/timespec.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {
namespace {

const std::string& made_free(const std::string& path) {
    move_aside(path);
    return path;
}

}  // namespace

SendersRecord::SendersRecord(const std::string& path, const std::deque<OutFlow>& flows)
    : flows_(flows), log_(made_free(path)) {
    for (const OutFlow& flow : flows_) {
        log_.fact(flow.name, flow_fact::SendersSide{});
        log_.fact(flow.name, flow_fact::Id{flow.id});
        log_.fact(flow.name, flow_fact::Due{flow.due});
    }
    log_.flush();
}

void SendersRecord::ask_for_departures(const std::string& interface) {
    nic_clock_ = nic_clock_of(interface, "taking the driver's timestamps");
    const int stamps = nic_clock_ ? SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE
                                  : SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_SOFTWARE;
    for (const OutFlow& flow : flows_) {
        set_option(flow.socket.get(), SOL_SOCKET, SO_TIMESTAMPING, stamps);
        widen_receive_buffer(flow.socket.get());
    }
    has_departures_ = true;
}

void SendersRecord::attend() {
    using namespace std::chrono_literals;
    const auto now = std::chrono::steady_clock::now();
    const bool counts = now >= next_count_;
    next_count_ = counts ? now + std::max<Duration>(500ms, 5ms * flows_.size()) : next_count_;
    for (const OutFlow& flow : flows_) {
        if (counts && flow.sent > flow.due) {
            log_.fact(flow.name, flow_fact::Due{flow.sent});
        }
        while (has_departures_ && note_departure(flow)) {
        }
    }
    log_.flush();
}

/// Linux hands the frame back with its stamp. Returns whether there was one.
bool SendersRecord::note_departure(const OutFlow& flow) {
    std::array<std::uint8_t, 256> frame{};
    alignas(cmsghdr) std::array<char, 256> control{};
    iovec part{frame.data(), frame.size()};
    msghdr message{nullptr, 0, &part, 1, control.data(), control.size(), 0};
    if (recvmsg(flow.socket.get(), &message, MSG_ERRQUEUE | MSG_DONTWAIT) < 0) {
        return false;
    }
    // What stands before the payload depends on the link.
    std::array<std::uint8_t, wire::Header::size> own{};
    wire::Header{wire::Kind::data, flow.id}.encode(own.data());
    constexpr std::size_t udp_header = 8;
    const std::uint8_t* payload =
        std::search(frame.begin() + udp_header, frame.end(), own.begin(), own.begin() + 8);
    const auto header = wire::Header::decode({payload, frame.cend()});
    for (cmsghdr* at = CMSG_FIRSTHDR(&message); header && at != nullptr;
         at = CMSG_NXTHDR(&message, at)) {
        if (at->cmsg_level != SOL_SOCKET || at->cmsg_type != SCM_TIMESTAMPING) {
            continue;
        }
        timespec by_driver{};
        std::memcpy(&by_driver, CMSG_DATA(at), sizeof by_driver);
        if (const auto left =
                nic_clock_ ? nic_clock_->time_in(*at) : WallTime(from_timespec(by_driver))) {
            const auto size = static_cast<std::uint32_t>(load_be16(payload - 4) - udp_header);
            log_.arrival(flow.name, {header->number, header->sent, *left,
                                     header->sent + header->budget, size, std::nullopt});
        }
    }
    return true;
}

void SendersRecord::finish(const SenderLateness& lateness) {
    for (const OutFlow& flow : flows_) {
        log_.sent(flow.name, flow.sent);
        log_.fact(flow.name, lateness);
    }
    log_.flush();
}

}  // namespace hoplax
