#include "tests/support/wiretap.hpp"

#include <net/ethernet.h>
#include <net/if.h>
#include <netpacket/packet.h>
#include <poll.h>

namespace hoplax::test {

Wiretap::Wiretap(const Host& host, const std::string& interface) {
    host.inside([&] {
        socket_ = Descriptor(
            check(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "make a packet socket"));
        set_option(socket_.get(), SOL_SOCKET, SO_RCVBUFFORCE, 64 << 20);
        set_option(socket_.get(), SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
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
        frame.resize(check(recv(socket_.get(), frame.data(), frame.size(), 0), "read a frame"));
    }
    return frames;
}

}  // namespace hoplax::test
