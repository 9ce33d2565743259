#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "dataplane/wire/ipv4.hpp"
#include "dataplane/wire/option_growth.hpp"
#include "dataplane/wire/rtp.hpp"

/// What `send` and `recv` put in their UDP payloads. docs/formats.md describes it.
namespace hoplax::wire {

enum class Kind : std::uint8_t {
    data = 1,
    /// The flow's name follows the header, here and in `end`. `number` is how many packets it is to
    /// have in all, or else has had so far. `budget` holds the flags below.
    hello,
    /// `number` is how many packets the flow had.
    end,
    /// `number` is the kind of message that has arrived. For an end, a group's member has in
    /// `budget` one more than the packets that it got.
    acknowledgement,
    /// The four numbers of the sender's ClockOffset so far follow the header.
    probe,
    /// The probe's header, with two more times after it: its arrival, and this reply's departure.
    probe_reply,
    /// `number` is how many routers the flow's packets now cross. A group's member has in `budget`
    /// for how long that holds: the least time there is, if it is leaving.
    path,
    /// Loads the path like data, and is not measured.
    warm_up,
    /// The three numbers of the SenderLateness of all its flows follow the header.
    lateness,
    /// Answers data, and is as large. `budget` is how long the receiver took to answer.
    echo,
};

/// Flags of a hello. With the second, each packet starts with its header's `budget` in the option.
inline constexpr std::int64_t wants_echoes = 1;
inline constexpr std::int64_t sends_budgets = 2;

/// Senders set this TTL, so that a receiver can count the routers.
inline constexpr int initial_ttl = 64;
inline constexpr std::size_t max_name = 100;

/// What comes before the data of a scenario's flow with `since = "rtp"`: a dynamic payload type,
/// and the time of sending at 90 kHz.
inline RtpHeader rtp_header(std::uint16_t sequence, std::chrono::nanoseconds sent,
                            std::uint32_t ssrc) {
    using Ticks = std::chrono::duration<std::int64_t, std::ratio<1, 90'000>>;
    return {false, 96, sequence,
            static_cast<std::uint32_t>(std::chrono::round<Ticks>(sent).count()), ssrc};
}

inline std::int64_t load_i64(const std::uint8_t* bytes) {
    return static_cast<std::int64_t>(std::uint64_t{load_be32(bytes)} << 32 | load_be32(bytes + 4));
}

inline void store_i64(std::uint8_t* bytes, std::int64_t value) {
    store_be32(bytes, static_cast<std::uint32_t>(value >> 32));
    store_be32(bytes + 4, static_cast<std::uint32_t>(value));
}

/// The start of every datagram.
struct Header {
    static constexpr std::size_t size = 24;
    static constexpr std::size_t flow_at = 4;
    static constexpr std::size_t number_at = 8;
    static constexpr std::array<std::uint8_t, 3> magic{'h', 'l', 'x'};

    Kind kind = Kind::data;
    std::uint32_t flow = 0;
    /// Of data, the sequence number.
    std::uint32_t number = 0;
    /// From `sent` to the deadline.
    std::chrono::microseconds budget{};
    WallTime sent{};

    void encode(std::uint8_t* bytes) const {
        std::ranges::copy(magic, bytes);
        bytes[3] = static_cast<std::uint8_t>(kind);
        store_be32(bytes + flow_at, flow);
        store_be32(bytes + number_at, number);
        store_be32(bytes + 12, static_cast<std::uint32_t>(budget.count()));
        store_i64(bytes + 16, sent.time_since_epoch().count());
    }

    static std::optional<Header> decode(std::span<const std::uint8_t> bytes) {
        if (bytes.size() < size || !std::ranges::equal(bytes.first(3), magic) || bytes[3] == 0 ||
            bytes[3] > static_cast<std::uint8_t>(Kind::echo) || bytes[16] >= 0x40) {
            return std::nullopt;
        }
        return Header{static_cast<Kind>(bytes[3]), load_be32(&bytes[flow_at]),
                      load_be32(&bytes[number_at]),
                      std::chrono::microseconds(load_be32(&bytes[12])),
                      WallTime(std::chrono::nanoseconds(load_i64(&bytes[16])))};
    }
};

/// The IP and UDP headers around a payload.
constexpr std::uint32_t ip_overhead(Family family, bool with_option) {
    return (family == Family::ipv4 ? 28 : 48) + (with_option ? option_growth(family) : 0);
}

/// The most that a datagram holds. IPv6's length leaves its own header out.
constexpr std::uint32_t largest_payload(Family family, bool with_option) {
    return 0xffff + (family == Family::ipv4 ? 0 : 40) - ip_overhead(family, with_option);
}

}  // namespace hoplax::wire
