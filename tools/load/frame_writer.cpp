#include "tools/load/frame_writer.hpp"

#include <net/ethernet.h>

#include "dataplane/wire/ip_header.hpp"
#include "dataplane/wire/vlan.hpp"

namespace hoplax::loadgen {

FrameWriter::FrameWriter(const FlowGroup& group, const FirstHop& first_hop)
    : marking_(group.marking),
      is_ipv6_(group.to.address.is_ipv6()),
      ip_at_(untagged_ip_at + (first_hop.vlan ? int{VlanTags::tag_size} : 0)),
      udp_at_(ip_at_ - udp_size +
              static_cast<int>(wire::ip_overhead(group.to.family(), marking_.with_option))),
      least_payload_(marking_.least_payload()),
      most_payload_(std::max<int>(first_hop.mtu + ip_at_ - udp_at_ - udp_size, least_payload_)) {
    EthernetHeader(front_.data())
        .write(first_hop.next_hop, first_hop.own_mac, VlanTags::usual_type);
    if (first_hop.vlan) {
        store_be16(&front_[EthernetHeader::type_at + 2], *first_hop.vlan);
    }
    std::uint8_t* ip = &front_[ip_at_];
    store_be16(ip - 2, is_ipv6_ ? ETHERTYPE_IPV6 : ETHERTYPE_IP);  // over the tag's, if it has none
    if (is_ipv6_) {
        store_be32(ip, 6U << 28 | group.dscp << 22);
        Ipv6Header(ip).set_next_header(marking_.with_option ? int{IPPROTO_HOPOPTS} : IPPROTO_UDP);
        store(ip + 8, std::array{first_hop.source.ipv6(), group.to.address.ipv6()});
    } else {
        store_be16(ip, 4 << 12 | (udp_at_ - ip_at_) / 4 << 8 | group.dscp << 2);
        ip[9] = IPPROTO_UDP;
        store_be32(ip + 12, first_hop.source.ipv4().bits());
        store_be32(ip + 16, group.to.address.ipv4().bits());
    }
    IpHeader(group.to.family(), ip).set_ttl(wire::initial_ttl);
    store_be16(&front_[udp_at_ + 2], group.to.port);
}

void FrameWriter::stamp(const Datagram& datagram, WallTime now) {
    std::uint8_t* ip = &front_[ip_at_];
    flags_ = marking_.flags_of(datagram.number);
    if (marking_.with_option) {
        const Option option = marking_.option_for(datagram.number, now);
        is_ipv6_ ? store(ip + Ipv6Header::size,
                         hop_by_hop::encode(option, marking_.ipv6_option, IPPROTO_UDP))
                 : store(ip + Ipv4Header::min_size, option.bits());
    }
    stamped_ = {datagram.kind, 0, 0, marking_.time_allowed(), now};
    stamped_.encode(&front_[udp_at_ + udp_size]);
    ip_sum_ = is_ipv6_ ? 0 : word_sum({ip, &front_[udp_at_]});
    udp_sum_ = word_sum(IpHeader(is_ipv6_ ? Family::ipv6 : Family::ipv4, ip).addresses()) +
               IPPROTO_UDP + word_sum({&front_[udp_at_], udp_size + wire::Header::size});
}

}  // namespace hoplax::loadgen
