#include "tools/traffic/out_flow.hpp"

#include <random>

#include "os/error.hpp"
#include "tools/source/jitter.hpp"

namespace hoplax {
namespace {

void read_mtu(OutFlow& flow) {
    const bool is_ipv6 = flow.to.address.is_ipv6();
    socklen_t size = sizeof flow.mtu;
    getsockopt(flow.socket.get(), is_ipv6 ? IPPROTO_IPV6 : IPPROTO_IP, is_ipv6 ? IPV6_MTU : IP_MTU,
               &flow.mtu, &size);
}

}  // namespace

Marking Marking::of(const OptionSettings& option) {
    return {.deadline = option.deadline,
            .with_option = option.with_option,
            .flags = option.flags(),
            .layers = option.layers,
            .hops = option.hops.value_or(Hops()),
            .follows_path = !option.hops,
            .timing = option.timing,
            .path_delay = option.path_delay};
}

OptionSettings Marking::settings() const {
    return {.deadline = deadline,
            .timing = timing,
            .hops = follows_path ? std::nullopt : std::optional(hops),
            .path_delay = path_delay,
            .discard_expired = (flags & Option::discard_expired) != 0,
            .minimum_laxity = (flags & Option::minimum_laxity) != 0,
            .with_option = with_option,
            .discardable = (flags & Option::discardable) != 0,
            .layers = layers,
            .trim = (flags & Option::trim_bits) / Option::trim_quarter};
}

OutFlow::OutFlow(std::string flow_name, Endpoint destination, Marking flow_marking,
                 Source flow_source, const SocketSettings& outgoing)
    : SentFlow{std::move(flow_name), std::random_device()(), destination, flow_marking},
      source(std::move(flow_source)),
      socket(udp_socket(to.family())) {
    const bool is_ipv6 = to.address.is_ipv6();
    if (to.lacks_zone() && outgoing.interface.empty()) {
        throw InputError("{} is link-local, so add %INTERFACE or --interface", to.address.text());
    }
    set_ttl(socket.get(), wire::initial_ttl);
    // A trace's large packets must arrive, in fragments if need be. In IPv6 they do by default.
    if (!is_ipv6) {
        set_option(socket.get(), IPPROTO_IP, IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
    }
    outgoing.apply_to(socket.get());
    if (!outgoing.source.is_unspecified() &&
        bind_to(socket.get(), outgoing.start_towards(to)) != 0) {
        throw InputError("cannot send from {}: {}", outgoing.source.text(), error_text());
    }
    check(connect_to(socket.get(), to), "send to {}", to.text());
    read_mtu(*this);
}

bool OutFlow::reconnect(std::uint32_t interface) {
    untie(socket.get(), interface);
    to.zone = to.zone != 0 ? interface : 0;
    const bool has_way = connect_to(socket.get(), to) == 0;
    read_mtu(*this);
    return has_way;
}

void OutFlow::follow_pace(Duration start) {
    source = [this, plain = std::move(source), time = start,
              last = Duration()]() mutable -> std::optional<Emission> {
        const std::optional<Emission> packet = is_over ? std::nullopt : plain();
        if (!packet) {
            return packet;
        }
        const auto gap = static_cast<double>((packet->time - last).count());
        const double share = pace;
        last = packet->time;
        time += nearest(share > 0 ? gap / share : gap);
        return Emission{time, packet->size};
    };
}

void OutFlow::hold_up(const Jitter& jitter) {
    source = [this, plain = std::move(source), own = jitter]() mutable {
        std::optional<Emission> packet = plain();
        if (packet) {
            const Duration sent = std::exchange(packet->time, own.arrival_of(packet->time));
            held_.emplace_back(packet->time, packet->time - sent);
        }
        return packet;
    };
}

Duration OutFlow::time_held(Duration due) {
    while (!held_.empty()) {
        const auto [time, held] = held_.front();
        held_.pop_front();
        if (time == due) {  // any before it were left out
            return held;
        }
    }
    return {};
}

bool may_send_option() {
    std::array<std::uint8_t, Option::size> bytes{};
    Option().encode(bytes);
    return setsockopt(udp_socket().get(), IPPROTO_IP, IP_OPTIONS, bytes.data(), bytes.size()) == 0;
}

}  // namespace hoplax
