#pragma once

#include "dataplane/wire/checksum.hpp"
#include "tools/load/mix.hpp"

namespace hoplax::loadgen {

/// How frames leave for one receiver.
struct FirstHop {
    MacAddress own_mac;
    MacAddress next_hop;
    IpAddress source;
    std::optional<std::uint16_t> vlan;
    std::uint16_t mtu = 1500;
};

/// Makes the frames of one group of flows: the datagrams of `send`, with all their headers.
class FrameWriter {
public:
    /// It may write so much of a buffer, even for a shorter frame.
    static constexpr std::size_t front_size = 112;

    struct Datagram {
        wire::Kind kind;
        std::uint32_t flow;
        std::uint32_t number;
        std::uint16_t source_port;
        /// From `least_payload` to `most_payload`.
        std::uint16_t payload;
        /// Of IPv4.
        std::uint16_t identification = 0;
    };

    FrameWriter(const FlowGroup& group, const FirstHop& first_hop);

    std::uint16_t least_payload() const { return least_payload_; }
    std::uint16_t most_payload() const { return most_payload_; }
    std::uint32_t wire_size_of(std::uint32_t payload) const {
        return wire_size(udp_at_ + udp_size - ip_at_ + payload, ip_at_ != untagged_ip_at);
    }

    void set_hops(Hops hops) {
        marking_.hops = hops;
        stamped_ = {};
    }

    /// Returns the frame's length.
    [[gnu::always_inline]] std::uint16_t write(std::uint8_t* __restrict frame,
                                               const Datagram& datagram, WallTime now) {
        if (now != stamped_.sent || datagram.kind != stamped_.kind ||
            marking_.flags_of(datagram.number) != flags_) {
            stamp(datagram, now);
        }
        const std::uint16_t udp_length = udp_size + datagram.payload;
        const std::uint16_t length = std::max(udp_at_ + udp_length, least_frame);
        store(frame, front_);
        if (length > front_size) {
            std::memset(frame + front_size, 0, length - front_size);
        }
        finish_ip(frame + ip_at_, udp_at_ - ip_at_ + udp_length, datagram.identification);
        std::uint8_t* udp = frame + udp_at_;
        store_be16(udp, datagram.source_port);
        store_be16(udp + 4, udp_length);
        store_be32(udp + udp_size + wire::Header::flow_at, datagram.flow);
        store_be32(udp + udp_size + wire::Header::number_at, datagram.number);
        // The length counts in the pseudo-header too, and zero would mean that there is no sum.
        const std::uint16_t sum = fold_sum(udp_sum_ + datagram.source_port + 2U * udp_length +
                                           datagram.flow + datagram.number);
        store_be16(udp + 6, sum == 0xffff ? sum : ~sum);
        return length;
    }

private:
    static constexpr int untagged_ip_at = 14;
    static constexpr int udp_size = 8;
    static constexpr int least_frame = 60;

    /// Brings `front_` up to date with what the packets of one moment share.
    void stamp(const Datagram& datagram, WallTime now);

    void finish_ip(std::uint8_t* ip, std::uint16_t length, std::uint16_t identification) const {
        if (is_ipv6_) {
            store_be16(ip + 4, length - 40);
            return;
        }
        store_be16(ip + 2, length);
        store_be16(ip + 4, identification);
        store_be16(ip + 10, ~fold_sum(ip_sum_ + length + identification));
    }

    /// The headers, with zeros for what differs from packet to packet, and their sums.
    std::array<std::uint8_t, front_size> front_{};
    std::uint64_t ip_sum_ = 0;
    std::uint64_t udp_sum_ = 0;
    wire::Header stamped_;
    std::uint8_t flags_ = 0;

    Marking marking_;
    bool is_ipv6_;
    int ip_at_;
    int udp_at_;
    std::uint16_t least_payload_;
    std::uint16_t most_payload_;
};

}  // namespace hoplax::loadgen
