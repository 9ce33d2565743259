#include "tools/traffic/out_flow.hpp"

#include <random>

#include "os/error.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {

OutFlow::OutFlow(std::string flow_name, Endpoint destination, Marking flow_marking,
                 Source flow_source, const WayOut& way)
    : name(std::move(flow_name)),
      id(std::random_device()()),
      to(destination),
      marking(flow_marking),
      source(std::move(flow_source)),
      socket(udp_socket()) {
    set_initial_ttl(socket.get());
    // A trace's large packets must arrive, in fragments if need be.
    set_option(socket.get(), IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
    way.apply_to(socket.get());
    if (!way.source.is_unspecified() && bind_to(socket.get(), {way.source, 0}) != 0) {
        throw InputError("cannot send from {}: {}", way.source.text(), error_text());
    }
    check(connect_to(socket.get(), to), "send to {}", to.text());
    socklen_t size = sizeof mtu;
    getsockopt(socket.get(), IPPROTO_IP, IP_MTU, &mtu, &size);
}

void set_initial_ttl(int socket) {
    set_option(socket, IPPROTO_IP, IP_TTL, wire::initial_ttl);
    set_option(socket, IPPROTO_IP, IP_MULTICAST_TTL, wire::initial_ttl);
}

bool may_send_option() {
    std::array<std::uint8_t, Option::size> bytes{};
    Option().encode(bytes);
    return setsockopt(udp_socket().get(), IPPROTO_IP, IP_OPTIONS, bytes.data(), bytes.size()) == 0;
}

}  // namespace hoplax
