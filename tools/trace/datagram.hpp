#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "text/notes.hpp"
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

}  // namespace hoplax
