#include <net/ethernet.h>

#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

/// Its option as it leaves, as by Option::bits.
[[gnu::always_inline]] inline std::uint64_t option_for(const Packet& packet, Actions todo,
                                                       const Departure& departure) {
    std::uint32_t time = packet.time;
    if (todo.has(Action::spend_budget)) {
        // It never grows, though the worker that took it in may have read the clock after this one.
        const Budget left = router_budget_scale.left_until(
            packet.deadline - departure.link_delay.of(packet), departure.now.ticks,
            Budget(static_cast<std::int32_t>(time)));
        time = static_cast<std::uint32_t>(left.count());
    }
    const int hops = packet.hops - (todo.has(Action::count_hop) ? 1 : 0);
    return Option::bits_of(packet.actions.has(Action::spend_budget), packet.flags,
                           static_cast<std::int8_t>(hops), time);
}

/// Returns by how much an IPv4 header's sum has fallen.
template <Family family>
[[gnu::always_inline]] inline std::uint32_t change_option(Frame& frame, const Packet& packet,
                                                          Actions todo, const Departure& departure,
                                                          Counters& counters) {
    if (!todo.has(option_actions - Action::count_hop)) {
        // With no branch, since none could predict which packets have the option.
        const unsigned step = todo.has(Action::count_hop) ? 1 : 0;
        frame.data[EthernetHeader::size + packet.option_at + Option::hops_offset] -= step;
        return step << 8;
    }
    if (todo.has(Action::strip_option | Action::convert_option)) {
        if (todo.has(Action::strip_option)) {
            counters[Stat::stripped] += 1;
            if (packet.option_at != 0) {
                frame.remove_options(packet.option_at, family);
            }
            return 0;
        }
        counters[Stat::converted] += 1;
        todo |= Actions(Action::spend_budget).only_if(packet.actions.has(Action::spend_budget));
    }
    const std::uint64_t option = option_for(packet, todo, departure);
    return todo.has(Action::add_option)
               ? frame.add_option(option, family, departure.tables.ipv6_option)
               : frame.replace_option(packet.option_at, option, family);
}

/// Only the deadline class has its VLAN's priority.
std::uint16_t tag_for(const Packet& packet) {
    return packet.has_deadline() ? packet.tag : packet.tag & VlanTags::id_bits;
}

template <Family family, bool on_trunk>
[[gnu::always_inline]] inline void forward(const Packet& packet, Actions todo, MacAddress source,
                                           const Departure& departure, Counters& counters) {
    Frame frame = Frame::of(packet);
    const std::uint32_t fall = change_option<family>(frame, packet, todo, departure, counters);
    if constexpr (family == Family::ipv4) {
        frame.ipv4().decrement_ttl(fall);
    } else {
        frame.ipv6().set_hop_limit(frame.ipv6().hop_limit() - 1);
    }
    std::uint16_t type = family == Family::ipv4 ? ETHERTYPE_IP : ETHERTYPE_IPV6;
    if (on_trunk && packet.tag != 0) {
        frame.open_tag(tag_for(packet));
        type = VlanTags::usual_type;
    }
    frame.ethernet().write(packet.next_hop.mac(), source, type);
}

template <Family family, bool on_trunk>
[[gnu::noinline]] void depart_any(const Packet& packet, Actions todo, MacAddress source,
                                  const Departure& departure, Counters& counters) {
    if (todo.has(Action::mark_congestion)) {
        const Frame frame = Frame::of(packet);
        family == Family::ipv4 ? frame.ipv4().mark_congestion() : frame.ipv6().mark_congestion();
        counters[Stat::ecn_marked] += 1;
    }
    if (todo.has(Action::forward)) {
        forward<family, on_trunk>(packet, todo, source, departure, counters);
        return;
    }
    // Linux has addressed it and lowered its TTL, and it need not be IP.
    Frame frame = Frame::of(packet);
    if (todo.has(option_actions)) {
        const std::uint32_t fall = change_option<family>(frame, packet, todo, departure, counters);
        if constexpr (family == Family::ipv4) {
            frame.ipv4().mend_checksum(static_cast<std::uint16_t>(fall));
        }
    }
    if (on_trunk && packet.tag != 0) {
        frame.add_tag(tag_for(packet));
    }
}

/// With its actions as a constant, a usual packet takes a third fewer instructions.
template <Family family, bool on_trunk>
[[gnu::always_inline]] inline void forward_by_case(const Packet& packet, Actions todo,
                                                   MacAddress source, const Departure& departure,
                                                   Counters& counters) {
    const auto try_case = [&](Actions usual) __attribute__((always_inline)) {
        if (todo - Action::count_hop != usual) {
            return false;
        }
        forward<family, on_trunk>(packet, usual | todo.among(Action::count_hop), source, departure,
                                  counters);
        return true;
    };
    if (try_case(Action::forward) || try_case(Action::forward | Action::add_option) ||
        try_case(Action::forward | Action::spend_budget)) [[likely]] {
        return;
    }
    depart_any<family, on_trunk>(packet, todo, source, departure, counters);
}

[[gnu::noinline]] void count_late(const Packet& packet, const Departure& departure,
                                  Counters& counters) {
    if (!packet.has_deadline()) {
        return;
    }
    counters[Stat::late] += 1;
    // A reload may have changed the rules while it waited.
    IngressPolicy* policy =
        packet.has_rule ? departure.tables.interfaces[packet.in].ingress_policy.get() : nullptr;
    if (policy != nullptr && policy->rules.marks_by(packet.rule)) {
        policy->counters(departure.thread)[packet.rule].late += 1;
    }
}

template <bool on_trunk>
[[gnu::noinline]] Departed depart_each(std::span<Packet* const> packets, const Departure& departure,
                                       const Interface& port, rte_mbuf** mbufs,
                                       Counters& counters) {
    const Interfaces& interfaces = departure.tables.interfaces;
    const MacAddress own = port.mac.load(std::memory_order_relaxed);
    const Actions needless = Actions(Action::spend_budget)
                                 .only_if(departure.is_at_once && departure.link_delay.is_free());
    const sched::Ticks now = departure.now.ticks;
    const InterfaceIndex first_out =
        packets.empty() ? port.index : packets[0]->next_hop.interface();
    std::uint64_t bytes = 0;
    bool is_mixed = false;
    for (std::size_t i = 0; i < packets.size(); ++i) {
        const Packet* packet = packets[i];
        if (packet->deadline < now) [[unlikely]] {
            count_late(*packet, departure, counters);
        }
        MacAddress source = own;
        if constexpr (on_trunk) {
            source = interfaces[packet->next_hop.interface()].mac.load(std::memory_order_relaxed);
            is_mixed |= packet->next_hop.interface() != first_out;
        }
        const Actions todo = packet->actions - needless;
        if (packet->family == Family::ipv4) [[likely]] {
            forward_by_case<Family::ipv4, on_trunk>(*packet, todo, source, departure, counters);
        } else {
            forward_by_case<Family::ipv6, on_trunk>(*packet, todo, source, departure, counters);
        }
        rte_mbuf* mbuf = mbuf_of(*packet);
        bytes += mbuf->pkt_len;
        mbufs[i] = mbuf;
    }
    return {bytes, is_mixed};
}

}  // namespace

[[gnu::noinline]] Departed depart(std::span<Packet* const> packets, const Departure& departure,
                                  const Interface& port, rte_mbuf** mbufs, Counters& counters) {
    return port.is_on_trunk ? depart_each<true>(packets, departure, port, mbufs, counters)
                            : depart_each<false>(packets, departure, port, mbufs, counters);
}

}  // namespace hoplax::step
