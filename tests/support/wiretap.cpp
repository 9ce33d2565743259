#include "tests/support/wiretap.hpp"

#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <poll.h>

namespace hoplax::test {

Wiretap::Wiretap(const Host& host, const std::string& interface) {
    host.inside([&] {
        socket_ = Descriptor(
            check(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "make a packet socket"));
        set_option(socket_.get(), SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20);
        set_option(socket_.get(), SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
        set_option(socket_.get(), SOL_PACKET, PACKET_AUXDATA, 1);
        sockaddr_ll link{.sll_family = AF_PACKET,
                         .sll_protocol = htons(ETH_P_ALL),
                         .sll_ifindex = static_cast<int>(if_nametoindex(interface.c_str()))};
        check(bind(socket_.get(), reinterpret_cast<sockaddr*>(&link), sizeof link), "bind");
    });
}

std::vector<Bytes> Wiretap::take(std::chrono::milliseconds patience) {
    std::vector<Bytes> frames;
    for (pollfd watched{socket_.get(), POLLIN, 0};
         poll(&watched, 1, static_cast<int>(patience.count())) > 0;) {
        Bytes& frame = frames.emplace_back(2048);
        alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(tpacket_auxdata))> control{};
        iovec part{frame.data(), frame.size()};
        msghdr message{nullptr, 0, &part, 1, control.data(), control.size()};
        frame.resize(check(recvmsg(socket_.get(), &message, 0), "read a frame"));
        // Linux has taken the outer tag off.
        if (const auto aside = load<tpacket_auxdata>(&control[CMSG_LEN(0)]);
            (aside.tp_status & TP_STATUS_VLAN_VALID) != 0) {
            frame = tagged(frame, aside.tp_vlan_tci, aside.tp_vlan_tpid);
        }
    }
    return frames;
}

}  // namespace hoplax::test
