#include "tests/support/frames.hpp"

#include <netinet/in.h>

#include <algorithm>
#include <utility>

#include "dataplane/wire/contents.hpp"
#include "ipopt/short_ntp.hpp"
#include "text/units.hpp"

namespace hoplax::test {
namespace {

std::uint16_t udp_sum(Ipv4Header header) {
    return fold_sum(std::uint64_t{header.source().bits()} + header.destination().bits() +
                    IPPROTO_UDP + header.payload().size() + word_sum(header.payload()));
}

/// Each value with its width in bytes.
std::string packed(std::initializer_list<std::pair<std::uint64_t, int>> fields,
                   bool big_endian = false) {
    std::string text;
    for (const auto& [value, width] : fields) {
        for (int i = 0; i < width; ++i) {
            text += static_cast<char>(value >> 8 * (big_endian ? width - 1 - i : i));
        }
    }
    return text;
}

}  // namespace

Bytes operator+(Bytes first, const Bytes& second) {
    std::ranges::copy(second, std::back_inserter(first));
    return first;
}

Bytes bytes_of(const Option& option) {
    Bytes bytes(Option::size);
    option.encode(std::span(bytes).first<Option::size>());
    return bytes;
}

Ipv4Address ip(std::string_view text) {
    return Ipv4Address::parse(text).value();
}

Option option_in(std::chrono::nanoseconds time, int hops, std::uint8_t flags) {
    return {flags, Hops(hops), ShortNtp::at(wall_now() + time)};
}

double seconds_left(const Option& option) {
    const WallTime now = wall_now();
    return in_seconds(option.deadline.widen(now) - now);
}

Bytes UdpPacket::packet() const {
    const std::size_t header_size = (20 + options.size() + 3) / 4 * 4;
    Bytes bytes = Bytes(20) + options;
    bytes.resize(header_size + 8);
    bytes = bytes + payload;
    bytes[0] = static_cast<std::uint8_t>(0x40 | header_size / 4);
    store_be16(&bytes[2], static_cast<std::uint16_t>(bytes.size()));
    store_be16(&bytes[6], fragment);
    bytes[8] = ttl;
    bytes[9] = IPPROTO_UDP;
    store_be32(&bytes[12], from.bits());
    store_be32(&bytes[16], to.bits());
    store_be16(&bytes[header_size], from_port);
    store_be16(&bytes[header_size + 2], to_port);
    store_be16(&bytes[header_size + 4], static_cast<std::uint16_t>(8 + payload.size()));
    const Ipv4Header header(bytes.data());
    header.compute_checksum();
    const auto checksum = static_cast<std::uint16_t>(~udp_sum(header));
    store_be16(&bytes[header_size + 6], checksum == 0 ? 0xffff : checksum);
    return bytes;
}

Bytes UdpPacket::frame() const {
    Bytes ethernet{0, 0, 0, 0, 0, 0, 0x02, 0, 0, 0, 0, 0x99, 0x08, 0x00};
    to_mac.store(ethernet.data());
    return ethernet + packet();
}

Ipv6Address ip6(std::string_view text) {
    return IpAddress::parse(text).value().ipv6();
}

Bytes ipv6_bytes_of(const Option& option, std::uint8_t type) {
    const Bytes narrow = bytes_of(option);
    return Bytes{type, 8, narrow[2], narrow[3], option.budget.has_value(), 0} +
           Bytes(narrow.begin() + 4, narrow.end());
}

Bytes extension_with(const Bytes& options) {
    Bytes header = Bytes(2) + options;
    const std::size_t padding = -header.size() % 8;
    header = header + (padding < 2
                           ? Bytes(padding)
                           : Bytes{1, static_cast<std::uint8_t>(padding - 2)} + Bytes(padding - 2));
    header[1] = static_cast<std::uint8_t>(header.size() / 8 - 1);
    return header;
}

Bytes Udp6Packet::frame() const {
    const Bytes addresses =
        Bytes(from.bytes.begin(), from.bytes.end()) + Bytes(to.bytes.begin(), to.bytes.end());
    Bytes rest = Bytes(8) + payload;
    store_be16(rest.data(), from_port);
    store_be16(&rest[2], to_port);
    store_be16(&rest[4], static_cast<std::uint16_t>(rest.size()));
    const auto checksum = static_cast<std::uint16_t>(
        ~fold_sum(word_sum(addresses) + IPPROTO_UDP + rest.size() + word_sum(rest)));
    store_be16(&rest[6], checksum == 0 ? 0xffff : checksum);

    std::vector<Extension> all = extensions;
    all.insert(all.begin(), options.empty() ? 0 : 1, {IPPROTO_HOPOPTS, extension_with(options)});
    std::uint8_t next = IPPROTO_UDP;
    for (; !all.empty(); all.pop_back()) {
        rest = all.back().header + rest;
        rest[0] = std::exchange(next, all.back().protocol);
    }
    Bytes front{0,    0,    0,    0,    0, 0, 0x02, 0, 0, 0,    0,
                0x99, 0x86, 0xdd, 0x60, 0, 0, 0,    0, 0, next, ttl};
    to_mac.store(front.data());
    store_be16(&front[14 + 4], static_cast<std::uint16_t>(rest.size()));
    return front + addresses + rest;
}

Bytes tagged(Bytes frame, std::uint16_t vlan, std::uint16_t type) {
    frame.insert(frame.begin() + 12, 4, 0);
    store_be16(&frame[12], type);
    store_be16(&frame[14], vlan);
    return frame;
}

std::vector<Bytes> fragments_of(Bytes whole, std::uint16_t id, std::size_t each) {
    const bool is_ipv6 = whole[12] == 0x86;
    const std::size_t front = is_ipv6 ? 54 : 34;
    std::vector<Bytes> all;
    for (std::size_t at = front; at < whole.size(); at += each) {
        const std::size_t end = std::min(at + each, whole.size());
        const bool has_more = end != whole.size();
        Bytes part = Bytes(whole.data(), &whole[front]) + Bytes(is_ipv6 ? 8 : 0) +
                     Bytes(&whole[at], whole.data() + end);
        const IpHeader ip(is_ipv6 ? Family::ipv6 : Family::ipv4, &part[14]);
        if (is_ipv6) {
            part[54] = std::exchange(part[20], IPPROTO_FRAGMENT);
            store_be16(&part[56], (at - front) | (has_more ? 1 : 0));
        } else {
            store_be16(&part[20], (at - front) / 8 | (has_more ? 0x2000 : 0));
        }
        store_be16(&part[is_ipv6 ? 60 : 18], id);
        ip.set_total_length(part.size() - 14);
        ip.compute_checksum();
        all.push_back(part);
    }
    return all;
}

Ipv4Header header_in(Bytes& frame) {
    return Ipv4Header(&frame.at(14));
}

std::optional<Option> carried_option(Bytes frame) {
    return Contents(frame).ip().value().find_option();
}

bool udp_checksum_is_right(Ipv4Header header) {
    return udp_sum(header) == 0xffff;
}

std::string pcap_of(const std::vector<Stamped>& frames, std::uint32_t link_type,
                    std::uint32_t snap_length) {
    std::string file =
        packed({{0xa1b2'3c4d, 4}, {2, 2}, {4, 2}, {0, 8}, {snap_length, 4}, {link_type, 4}});
    for (const auto& [time, frame] : frames) {
        const std::size_t kept = std::min<std::size_t>(frame.size(), snap_length);
        file += packed({{time.count() / 1'000'000'000, 4},
                        {time.count() % 1'000'000'000, 4},
                        {kept, 4},
                        {frame.size(), 4}});
        file.append(frame.begin(), frame.begin() + static_cast<std::ptrdiff_t>(kept));
    }
    return file;
}

std::string pcapng_of(const std::vector<Stamped>& frames, bool big_endian) {
    std::string file;
    const auto add_block = [&](std::uint32_t type, std::string body) {
        body.resize((body.size() + 3) / 4 * 4);
        file += packed({{type, 4}, {body.size() + 12, 4}}, big_endian) + body +
                packed({{body.size() + 12, 4}}, big_endian);
    };
    add_block(0x0a0d'0d0a, packed({{0x1a2b'3c4d, 4}, {1, 2}, {0, 2}, {~0ULL, 8}}, big_endian));
    add_block(1, packed({{1, 2}, {0, 6}, {9, 2}, {1, 2}, {0x80 | 20, 1}, {0, 7}}, big_endian));
    for (const auto& [time, frame] : frames) {
        const auto ticks =
            static_cast<std::uint64_t>((__int128_t{time.count()} << 20) / 1'000'000'000);
        add_block(
            6, packed({{0, 4}, {ticks >> 32, 4}, {ticks, 4}, {frame.size(), 4}, {frame.size(), 4}},
                      big_endian) +
                   std::string(frame.begin(), frame.end()));
    }
    return file;
}

}  // namespace hoplax::test
