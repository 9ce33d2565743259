#include "tools/traffic/way_out.hpp"

#include "os/log.hpp"

namespace hoplax {

WayOut::WayOut(std::deque<OutFlow>& flows, Peer& peer, const SocketSettings& outgoing,
               bool keeps_address)
    : flows_(flows),
      peer_(peer),
      given_source_(outgoing.source),
      keeps_address_(keeps_address),
      interface_(outgoing.interface.empty() ? flows.front().to.zone
                                            : if_nametoindex(outgoing.interface.c_str())),
      source_(local_endpoint(flows.front().socket.get()).address) {}

void WayOut::attend() {
    is_stale_ |= interface_.has_returned();
    const auto now = std::chrono::steady_clock::now();
    if (now < next_look_) {
        return;
    }
    next_look_ = now + InterfaceWatch::interval;
    const auto source =
        keeps_address_ && !is_stale_ && source_now(source_) ? source_ : source_now(given_source_);
    if (!source || (source == source_ && !is_stale_)) {
        return;
    }
    if (std::exchange(source_, *source) != source) {
        log::info("now sending from {}", source_.text());
    }
    peer_.move_to(interface_.index());
    is_stale_ = false;
    for (OutFlow& flow : flows_) {
        is_stale_ |= !flow.reconnect(interface_.index());
    }
}

std::optional<IpAddress> WayOut::source_now(const IpAddress& wanted) const {
    const std::uint32_t index = interface_.index();
    const Endpoint to{flows_.front().to.address, flows_.front().to.port, index};
    const Descriptor trial(socket(domain_of(to.family()), SOCK_DGRAM | SOCK_CLOEXEC, 0));
    const bool has_way =
        trial && setsockopt(trial.get(), SOL_SOCKET, SO_BINDTOIFINDEX, &index, sizeof index) == 0 &&
        (wanted.is_unspecified() || bind_to(trial.get(), {wanted, 0, index}) == 0) &&
        connect_to(trial.get(), to) == 0;
    return has_way ? std::optional(local_endpoint(trial.get()).address) : std::nullopt;
}

}  // namespace hoplax
