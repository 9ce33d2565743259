#include "dataplane/forward/parse.hpp"
#include "dataplane/forward/steps.hpp"

namespace hoplax::step {
namespace {

bool leaves_with_option(const Packet& packet) {
    return packet.option_at != 0 || packet.actions.has(Action::add_option);
}

/// The link is charged for a packet as it will leave.
void plan_stripping(std::span<Packet* const> packets) {
    for (Packet* packet : packets) {
        if (leaves_with_option(*packet)) {
            packet->length -= packet->option_at != 0 ? Frame::of(*packet).option_bytes(
                                                           packet->option_at, packet->family)
                                                     : option_growth(packet->family);
            packet->actions = (packet->actions - option_actions) | Action::strip_option;
        }
    }
}

/// A budget that has paid for its path stays one, or the clock would charge it for the rest again.
void plan_conversion(std::span<Packet* const> packets, Timing timing, Instant now) {
    const bool to_budget = timing == Timing::budget;
    for (Packet* packet : packets) {
        if (leaves_with_option(*packet) && packet->actions.has(Action::spend_budget) != to_budget &&
            (to_budget || !packet->has(Option::path_paid))) {
            packet->time = to_budget ? static_cast<std::uint32_t>(Budget::max().count())
                                     : now.to_short_ntp(packet->deadline).bits();
            packet->actions = (packet->actions - Action::spend_budget) | Action::convert_option |
                              Actions(Action::spend_budget).only_if(to_budget);
        }
    }
}

void plan_tagging(std::span<Packet* const> packets, const Interface& out) {
    const auto tag = static_cast<std::uint16_t>(
        out.vlan | out.priority.load(std::memory_order_relaxed) << VlanTags::priority_shift);
    const std::uint16_t size = tag != 0 ? VlanTags::tag_size : 0;
    for (Packet* packet : packets) {
        packet->tag = tag;
        packet->length += size;
    }
}

/// Makes best effort of the packets of a stream that their port has not admitted, or of none where
/// it takes only streams. Returns how many that were.
std::size_t demote_unadmitted(const Burst& burst, PacketSet packets, const Interface& out) {
    const bool takes_others = !out.streams_only.load(std::memory_order_relaxed);
    std::size_t count = 0;
    for (const std::size_t i : packets) {
        if (Packet& packet = burst.packet(i);
            packet.has_deadline() &&
            !(burst.of_streams.has(i) ? burst.stream[i]->may_leave_by(out.port) : takes_others)) {
            packet.traffic_class = sched::TrafficClass::best_effort;
            ++count;
        }
    }
    return count;
}

void list_records(const Burst& burst, PacketSet packets, Batch<Packet*>& listed) {
    listed.resize(packets.size());
    if (packets == PacketSet::below(listed.size())) {
        // Eight at a time, and so also some that are not there.
        using Addresses = std::uintptr_t __attribute__((vector_size(64)));
        for (std::size_t i = 0; i < listed.size(); i += 8) {
            Addresses eight;
            std::memcpy(&eight, &burst.mbufs[i], sizeof eight);
            eight += record_offset;
            std::memcpy(&listed[i], &eight, sizeof eight);
        }
        return;
    }
    for (Packet** next = listed.data(); const std::size_t i : packets) {
        *next++ = &burst.packet(i);
    }
}

}  // namespace

[[gnu::noinline]] void plan_departure(const Burst& burst, PacketSet packets, const Exit& exit,
                                      Batch<Packet*>& planned) {
    const Interface& out = exit.interface;
    list_records(burst, packets, planned);
    if (out.strips.load(std::memory_order_relaxed)) {
        plan_stripping(planned);
    } else if (const auto timing = out.timing.load(std::memory_order_relaxed)) {
        plan_conversion(planned, *timing, burst.now);
    }
    if (out.is_on_trunk) {
        plan_tagging(planned, out);
    }
    for (const std::size_t i : burst.overdue& packets) {
        burst.packet(i).is_overdue = true;
    }
    if (exit.transmit_queue) {
        for (Packet* packet : planned) {
            packet->transmit_queue = *exit.transmit_queue;
        }
    }
    if ((out.streams_only.load(std::memory_order_relaxed) &&
         !(packets - burst.of_streams).empty()) ||
        (burst.open_ports >> out.port & 1) == 0) {
        exit.counters[Stat::unadmitted] += demote_unadmitted(burst, packets, out);
    }
}

sched::Ticks stated_deadline(const Packet& packet, Instant arrival) {
    if (packet.option_at == 0) {
        return packet.deadline;
    }
    const Option stated = Frame::of(packet).ip().option_at(packet.option_at);
    return std::min(packet.deadline, due_by(stated.time(), stated.budget.has_value(), arrival));
}

}  // namespace hoplax::step
