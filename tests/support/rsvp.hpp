#pragma once

#include "control/streams/message.hpp"
#include "tests/support/frames.hpp"

namespace hoplax::test {

/// From 10.0.1.2 to 10.0.2.2, or the like in IPv6, with every field that its type carries.
streams::Message sample_message(streams::Message::Type type, bool is_ipv6 = false);

Bytes frame_of(const streams::Message& message, const IpAddress& neighbour,
               MacAddress to_mac = UdpPacket().to_mac);

/// Of the RSVP messages among the frames. Throws if one has a wrong checksum, or draws a remark.
std::vector<int> rsvp_types_by_tshark(const std::vector<Bytes>& frames);

}  // namespace hoplax::test
