#include "tests/support/many_routes.hpp"

#include <linux/rtnetlink.h>

#include "control/kernel/netlink.hpp"

namespace hoplax::test {

void add_routes_in_batches(const Host& host, std::uint32_t count, Ipv4Address gateway) {
    std::vector<Prefix> all;
    while (all.size() < count) {
        all.push_back({route_number(static_cast<std::uint32_t>(all.size())), 24});
    }
    add_routes_in_batches(host, all, gateway, "");
}

void add_routes_in_batches(const Host& host, const std::vector<Prefix>& all,
                           const IpAddress& gateway, const std::string& interface) {
    const std::size_t count = all.size();
    const std::uint32_t link =
        interface.empty() ? 0 : host.inside([&] { return index_of_interface(interface); });
    constexpr std::uint32_t batch_size = 250;
    const Netlink netlink = host.inside([] { return Netlink(); });
    rtmsg header{.rtm_family = domain_of(gateway.family()),
                 .rtm_table = RT_TABLE_MAIN,
                 .rtm_protocol = RTPROT_STATIC,
                 .rtm_type = RTN_UNICAST};
    std::string batch;
    for (std::size_t i = 0; i < count; ++i) {
        header.rtm_dst_len = all[i].length;
        NetlinkRequest request(RTM_NEWROUTE, NLM_F_CREATE, header);
        request.with(RTA_DST, all[i].address).with(RTA_OIF, link).with(RTA_GATEWAY, gateway);
        nlmsghdr& message = request.message();
        message.nlmsg_flags &= ~NLM_F_ACK;
        batch.append(reinterpret_cast<const char*>(&message), message.nlmsg_len);
        if ((i + 1) % batch_size == 0 || i + 1 == count) {
            check(::send(netlink.fd(), batch.data(), batch.size(), 0), "write to netlink");
            batch.clear();
        }
    }
}

}  // namespace hoplax::test
