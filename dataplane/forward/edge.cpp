#include "dataplane/forward/edge.hpp"

#include "dataplane/forward/option_edit.hpp"
#include "dataplane/wire/control_traffic.hpp"

namespace hoplax {
namespace {

ShortNtp time_after(Instant now, std::chrono::nanoseconds time) {
    return now.short_ntp() + std::chrono::ceil<ShortNtp::Duration>(time);
}

/// Why a packet has no room for the option, if it has none.
std::optional<Tally> lack_of_room(const Frame& frame, const MarkAction& action,
                                  const LinkStates& links) {
    const Ipv4Header ip = frame.ip();
    if (ip.total_length() > action.max_size) {
        return Tally::unmarked_max_size;
    }
    if (ip.total_length() + Option::size >
        links[frame.next_hop.port()].mtu.load(std::memory_order_relaxed)) {
        return Tally::unmarked_mtu;
    }
    return can_add_option(frame) ? std::nullopt : std::optional(Tally::unmarked_full_header);
}

}  // namespace

Edge::Edge(const Policing& policing, std::vector<Rule> rules)
    : policing_(policing), rules_(std::move(rules)) {
    if (policing.rate) {
        const double bytes_per_second = static_cast<double>(policing.rate->bits_per_second) / 8;
        const double burst =
            policing.burst != 0 ? policing.burst : std::max(bytes_per_second / 20, 3000.0);
        ticks_per_byte_ = static_cast<double>(router_tick_rate.per_second) / bytes_per_second;
        burst_ticks_ = static_cast<sched::Ticks>(burst * ticks_per_byte_);
    }
}

bool Edge::is_within_rate(std::size_t bytes, sched::Ticks now) {
    if (!policing_.rate) {
        return true;
    }
    const auto cost = static_cast<sched::Ticks>(static_cast<double>(bytes) * ticks_per_byte_);
    for (sched::Ticks paid = paid_until_.load(std::memory_order_relaxed);;) {
        const sched::Ticks until = std::max(paid, now) + cost;
        if (until - now > burst_ticks_) {
            return false;
        }
        if (paid_until_.compare_exchange_weak(paid, until, std::memory_order_relaxed)) {
            return true;
        }
    }
}

void Edge::police(Burst& burst, Instant now, PortCounters& counters) {
    if (!policing_.is_on()) {
        return;
    }
    for (Frame& frame : burst.frames) {
        police(frame, now, counters);
    }
    for (const auto& exit : burst.for_linux) {
        if (Frame frame = Frame::of(exit.mbuf); ipv4_header_of(frame.bytes())) {
            police(frame, now, counters);
        }
    }
}

void Edge::police(Frame& frame, Instant now, PortCounters& counters) {
    const Ipv4Header ip = frame.ip();
    const std::size_t offset = place_of_option(ip).offset;
    if (offset == 0) {
        return;
    }
    if (!policing_.trust || !is_within_rate(ip.total_length(), now.ticks)) {
        counters[policing_.trust ? Tally::policed_rate : Tally::policed_untrusted] += 1;
        remove_options(frame);
    } else if (policing_.min_laxity) {
        const ShortNtp earliest = time_after(now, *policing_.min_laxity);
        if (Option option = option_at(ip, offset); (option.deadline - earliest).count() < 0) {
            option.deadline = earliest;
            option.encode(option_bytes(ip, offset));
            ip.compute_checksum();
            counters[Tally::policed_laxity] += 1;
        }
    }
}

void Edge::mark(Burst& burst, Instant now, const LinkStates& links, HopTable& hops,
                PortCounters& counters) {
    for (Frame& frame : burst.frames) {
        const auto matches = [&](const Rule& rule) { return rule.filter.matches(frame.mbuf); };
        const auto rule = place_of_option(frame.ip()).offset != 0
                              ? rules_.end()
                              : std::ranges::find_if(rules_, matches);
        if (rule == rules_.end()) {
            continue;
        }
        const MarkAction& action = rule->action;
        if (const auto lack = lack_of_room(frame, action, links)) {
            counters[*lack] += 1;
        } else if (!is_within_rate(frame.ip().total_length() + Option::size, now.ticks)) {
            counters[Tally::unmarked_rate] += 1;
        } else {
            // The count includes this router, which is about to lower it.
            const Hops count =
                action.hops ? *action.hops : Hops(hops.routers_to(frame.ip().destination()) + 1);
            add_option(frame, {action.flags, count, time_after(now, action.deadline)});
            counters[Tally::marked] += 1;
        }
    }
}

}  // namespace hoplax
