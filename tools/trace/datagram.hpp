#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "text/units.hpp"

namespace hoplax {

/// The largest UDP payload that IPv4 carries.
inline constexpr std::uint32_t max_payload = 65'507;

/// All that a trace keeps of a packet.
struct Datagram {
    /// "source:port>destination:port". Empty in a trace that names no flows.
    std::string_view flow;
    /// On the file's own clock.
    Duration time;
    /// Of the UDP payload.
    std::uint32_t size;
};

using DatagramSink = std::function<void(const Datagram&)>;

/// What the user should know about an input, though it did not stop the work.
using Notes = std::vector<std::string>;

/// What settles how a text trace is read. Whatever is left out is worked out from the file.
struct TextOptions {
    enum class Times : std::uint8_t { absolute, gaps };
    static constexpr std::array<std::string_view, 2> times_names{"absolute", "gaps"};

    enum class Sizes : std::uint8_t { payload, ip, frame, udp };
    static constexpr std::array<std::string_view, 4> sizes_names{"payload", "ip", "frame", "udp"};

    struct Columns {
        std::size_t time = 0;
        std::size_t size = 1;
    };

    std::optional<Times> times;
    std::optional<Duration> time_unit;
    std::optional<Sizes> sizes;
    std::optional<Columns> columns;
};

}  // namespace hoplax
