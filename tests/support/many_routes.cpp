#include "tests/support/many_routes.hpp"

#include <linux/rtnetlink.h>

#include "control/kernel/netlink.hpp"

namespace hoplax::test {

void add_routes_in_batches(const Host& host, std::uint32_t count, Ipv4Address gateway) {
    constexpr std::uint32_t batch_size = 250;
    const Netlink netlink = host.inside([] { return Netlink(); });
    const rtmsg header{.rtm_family = AF_INET,
                       .rtm_dst_len = 24,
                       .rtm_table = RT_TABLE_MAIN,
                       .rtm_protocol = RTPROT_STATIC,
                       .rtm_type = RTN_UNICAST};
    std::string batch;
    for (std::uint32_t i = 0; i < count; ++i) {
        NetlinkRequest request(RTM_NEWROUTE, NLM_F_CREATE, header);
        request.with(RTA_DST, route_number(i).network_order())
            .with(RTA_GATEWAY, gateway.network_order());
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
