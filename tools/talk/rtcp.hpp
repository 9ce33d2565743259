#pragma once

#include <string>

#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"
#include "tools/talk/rtp.hpp"

namespace hoplax::talk {

/// One source's compound RTCP packet (RFC 3550, section 6).
struct RtcpReport {
    static constexpr std::size_t most_blocks = 20;

    struct SenderInfo {
        /// When the sample with this `timestamp` was taken.
        WallTime time;
        std::uint32_t timestamp = 0;
        std::uint32_t packets = 0;
        std::uint32_t octets = 0;

        friend bool operator==(const SenderInfo&, const SenderInfo&) = default;
    };

    /// What has come from one speaker.
    struct ReceptionBlock {
        Ssrc ssrc = 0;
        /// In 256ths, since the last block.
        std::uint8_t fraction_lost = 0;
        std::int32_t lost = 0;
        std::uint32_t highest_sequence = 0;
        /// In samples.
        std::uint32_t jitter = 0;
        ShortNtp last_sender_report;
        ShortNtp::Duration since_then{};

        friend bool operator==(const ReceptionBlock&, const ReceptionBlock&) = default;
    };

    /// Of the last report that came from another `talk`.
    struct Echo {
        Ssrc ssrc = 0;
        WallTime sent;
        WallTime received;
        std::uint8_t routers = 0;

        friend bool operator==(const Echo&, const Echo&) = default;
    };

    /// What `talk` adds, in an APP packet that docs/formats.md describes.
    struct Extension {
        WallTime sent;
        /// From a packet's first sample to its sending.
        Duration hold{};
        Duration deadline{};
        /// With the count of its wraps above it, as SRTP needs it.
        std::uint32_t next_sequence = 0;
        bool sends_budgets = false;
        /// It will speak no more, though it still listens.
        bool has_ended = false;
        std::vector<Echo> echoes;
        /// It speaks a microphone or a gateway's mix, so nobody should wait for its end.
        bool is_endless = false;

        friend bool operator==(const Extension&, const Extension&) = default;
    };

    /// None if it is malformed (appendix A.2). What it says of other sources is passed over.
    static std::optional<RtcpReport> parse(ByteView datagram);
    Bytes bytes() const;

    friend bool operator==(const RtcpReport&, const RtcpReport&) = default;

    Ssrc ssrc = 0;
    std::optional<SenderInfo> sender;
    std::vector<ReceptionBlock> blocks;
    std::string cname;
    std::string name;
    std::optional<Extension> extension;
    bool says_bye = false;
};

}  // namespace hoplax::talk
