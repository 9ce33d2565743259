#pragma once

#include <fmt/format.h>
#include <pcap/dlt.h>

#include <deque>
#include <unordered_map>

#include "tools/trace/dissect.hpp"
#include "tools/trace/frames.hpp"

namespace hoplax {

/// A capture on Linux's `any` sees a packet on each interface that it passes. A sender's own repeat
/// comes the same way as the first, and so has the same header in front.
class SecondSightings {
public:
    /// Whether the packet has been seen on another interface.
    bool is_duplicate(const CapturedFrame& frame, const UdpHeaders& udp) {
        if (frame.link_type != DLT_LINUX_SLL && frame.link_type != DLT_LINUX_SLL2) {
            return false;
        }
        // A slow link's queue may hold it that long.
        for (; !order_.empty() && (order_.size() > 1'000'000 ||
                                   frame.time - order_.front().first > std::chrono::seconds(2));
             order_.pop_front()) {
            ways_.erase(order_.front().second);
        }
        const std::size_t packet =
            (std::hash<std::string>()(udp.flow) * 31 + hash_of(udp.payload, 48)) * 31 +
            (std::size_t{udp.payload_size} << 16 | udp.ip_id);
        const std::size_t way = hash_of(frame.bytes, frame.link_type == DLT_LINUX_SLL ? 12 : 18);
        const auto [first, is_new] = ways_.try_emplace(packet, way);
        if (is_new) {
            order_.emplace_back(frame.time, packet);
        }
        // The older format names no interface, so only a packet's leaving is proof of another.
        const bool is_proven = frame.link_type == DLT_LINUX_SLL2 || frame.bytes[1] == outgoing;
        (is_proven ? proven_ : likely_) += first->second != way ? 1 : 0;
        return is_proven && first->second != way;
    }

    void add_notes(Notes& notes) const {
        if (proven_ != 0) {
            notes.push_back(fmt::format(
                "{} packets were seen again on another interface, as `-i any` does on a router or "
                "a bridge; each counts once",
                proven_));
        }
        if (likely_ != 0) {
            notes.push_back(fmt::format(
                "{} packets came in twice, perhaps by stacked interfaces, and count twice; a "
                "capture on one interface, or with `-y LINUX_SLL2`, leaves no doubt",
                likely_));
        }
    }

private:
    static constexpr std::uint8_t outgoing = 4;

    static std::size_t hash_of(std::span<const std::uint8_t> bytes, std::size_t most) {
        return std::hash<std::string_view>()(
            {reinterpret_cast<const char*>(bytes.data()), std::min(bytes.size(), most)});
    }

    std::unordered_map<std::size_t, std::size_t> ways_;
    std::deque<std::pair<Duration, std::size_t>> order_;
    std::size_t proven_ = 0;
    std::size_t likely_ = 0;
};

}  // namespace hoplax
