#include "tools/traffic/way_out.hpp"

#include "os/log.hpp"

namespace hoplax {

WayOut::WayOut(std::deque<OutFlow>& flows, Peer& peer, const SocketSettings& outgoing,
               bool keeps_address)
    : flows_(flows),
      peer_(peer),
      keeps_address_(keeps_address),
      interface_(outgoing.interface.empty() ? flows.front().to.zone
                                            : if_nametoindex(outgoing.interface.c_str())),
      trial_(udp_socket(flows.front().to.family())) {
    outgoing.apply_to(trial_.get());
    bind_to(trial_.get(), outgoing.start_towards(flows.front().to));
    source_ = preferred_source();
}

void WayOut::attend() {
    is_stale_ |= interface_.has_returned();
    const auto now = std::chrono::steady_clock::now();
    if (now < next_look_) {
        return;
    }
    next_look_ = now + InterfaceWatch::interval;
    const auto own_address = [&] { return local_endpoint(flows_.front().socket.get()).address; };
    const IpAddress former = own_address();
    const auto source = preferred_source();
    if (!source || (!is_stale_ && (source == source_ || (keeps_address_ && has_address(former))))) {
        return;
    }
    source_ = source;
    peer_.move_to(interface_.index());
    is_stale_ = false;
    for (OutFlow& flow : flows_) {
        is_stale_ |= !flow.reconnect(interface_.index());
    }
    if (!is_stale_ && own_address() != former) {
        log::info("now sending from {}", own_address().text());
    }
}

std::optional<IpAddress> WayOut::preferred_source() const {
    Endpoint to = flows_.front().to;
    to.zone = interface_.index();
    untie(trial_.get(), to.zone);
    return connect_to(trial_.get(), to) == 0 ? std::optional(local_endpoint(trial_.get()).address)
                                             : std::nullopt;
}

bool WayOut::has_address(const IpAddress& address) const {
    return bind_to(udp_socket(address.family()).get(), {address, 0, interface_.index()}) == 0;
}

}  // namespace hoplax
