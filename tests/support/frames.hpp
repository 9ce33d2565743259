#pragma once

#include <vector>

#include "dataplane/wire/ip_header.hpp"
#include "ipopt/option.hpp"

/// Frames and captures that tests make for themselves.
namespace hoplax::test {

using Bytes = std::vector<std::uint8_t>;

Bytes operator+(Bytes first, const Bytes& second);
Bytes bytes_of(const Option& option);
Ipv4Address ip(std::string_view text);

/// With a deadline so far from now.
Option option_in(std::chrono::nanoseconds time, int hops, std::uint8_t flags = 0);
/// From now until its deadline.
double seconds_left(const Option& option);

struct UdpPacket {
    MacAddress to_mac{0x0100'0000'0002};
    Ipv4Address from = ip("10.0.1.2");
    Ipv4Address to = ip("10.0.2.2");
    std::uint16_t from_port = 5000;
    std::uint16_t to_port = 9000;
    std::uint8_t ttl = 64;
    /// The header's flags and fragment offset.
    std::uint16_t fragment = 0;
    /// Padded to whole words.
    Bytes options;
    Bytes payload = Bytes(14);

    /// With right checksums.
    Bytes packet() const;
    Bytes frame() const;
};

Ipv6Address ip6(std::string_view text);

/// The ten bytes of IPv6's option.
Bytes ipv6_bytes_of(const Option& option, std::uint8_t type = hop_by_hop::default_type);

/// An extension header with these options, padded to whole words. Its first byte is left zero.
Bytes extension_with(const Bytes& options);

struct Udp6Packet {
    struct Extension {
        std::uint8_t protocol;
        Bytes header;
    };

    MacAddress to_mac{0x0100'0000'0002};
    Ipv6Address from = ip6("fd00:1::2");
    Ipv6Address to = ip6("fd00:2::2");
    std::uint16_t from_port = 5000;
    std::uint16_t to_port = 9000;
    std::uint8_t ttl = 64;
    /// Of a hop-by-hop header, unless there are none.
    Bytes options;
    /// Behind that.
    std::vector<Extension> extensions;
    Bytes payload = Bytes(14);

    /// With a right checksum.
    Bytes frame() const;
};

/// The frame with one more 802.1Q tag, outermost.
Bytes tagged(Bytes frame, std::uint16_t vlan, std::uint16_t type = 0x8100);

/// Of a frame with no IP options, each with so many bytes of its payload.
std::vector<Bytes> fragments_of(Bytes whole, std::uint16_t id, std::size_t each = 1000);

Ipv4Header header_in(Bytes& frame);
/// Of either family, behind any tags.
std::optional<Option> carried_option(Bytes frame);
bool udp_checksum_is_right(Ipv4Header header);

struct Stamped {
    std::chrono::nanoseconds time;
    Bytes frame;
};

/// The contents of a nanosecond pcap file.
std::string pcap_of(const std::vector<Stamped>& frames, std::uint32_t link_type = 1,
                    std::uint32_t snap_length = 65'535);

/// The contents of a pcapng file whose clock counts 2^-20 s.
std::string pcapng_of(const std::vector<Stamped>& frames, bool big_endian);

}  // namespace hoplax::test
