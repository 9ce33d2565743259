#pragma once

#include "ipopt/option.hpp"
#include "os/udp.hpp"
#include "tools/talk/rtcp.hpp"
#include "tools/traffic/clock_offset.hpp"

namespace hoplax::talk {

/// When and how a datagram came.
struct Delivery {
    Endpoint from;
    WallTime received;
    /// The same moment, from the terminal's start.
    Duration arrived{};
    /// Of the UDP payload.
    std::size_t size = 0;
    int ttl = 0;
    std::optional<Option> option;
};

/// As many whole characters of UTF-8 as a flow's name has room for.
inline std::string first_letters(const std::string& name) {
    std::size_t size = std::min<std::size_t>(name.size(), 64);
    while (size != 0 && (name[size] & 0xc0) == 0x80) {
        --size;
    }
    return name.substr(0, size);
}

/// What a source has told of itself by RTCP.
struct Member {
    struct Count {
        std::int64_t packets = 0;
        Duration arrived{};
    };

    std::string name;
    std::optional<RtcpReport::SenderInfo> sender;
    Duration sender_arrived{};
    /// Of its first sender report.
    std::optional<Count> first_count;
    std::optional<RtcpReport::Extension> extension;
    /// Of its last report.
    std::optional<Delivery> report;
    ClockEstimator clock;
    /// When it said that it would speak no more.
    std::optional<Duration> ended;
    bool says_bye = false;
};

}  // namespace hoplax::talk
