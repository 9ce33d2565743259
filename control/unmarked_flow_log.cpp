#include "control/unmarked_flow_log.hpp"

#include <fmt/format.h>
#include <netinet/in.h>

#include <utility>

#include "dataplane/wire/option_growth.hpp"
#include "dataplane/wire/transport.hpp"

namespace hoplax {
namespace {

std::string flow_text(const UnmarkedFlowLog::Flow& flow) {
    if (!has_ports(flow.protocol)) {
        return fmt::format("protocol {} from {} to {}", flow.protocol, flow.source.address.text(),
                           flow.destination.address.text());
    }
    return fmt::format("{} from {} to {}", flow.protocol == IPPROTO_UDP ? "UDP" : "TCP",
                       flow.source.text(), flow.destination.text());
}

struct Diagnosis {
    std::string cause;
    /// What would let the flow carry the option.
    std::string remedy;
};

Diagnosis diagnose(const UnmarkedFlowLog::Case& seen) {
    const std::size_t growth = option_growth(seen.flow.source.family());
    // `max_size` is stated for IPv4's option.
    const std::size_t surcharge = growth - option_growth(Family::ipv4);
    const std::size_t fitting = seen.mtu - std::min(seen.mtu, growth);
    const std::string smaller = fmt::format("have the sender keep its IP packets within {} bytes{}",
                                            fitting, seen.rule ? " and the rule's max_size" : "");
    if (seen.cause == Stat::unmarked_fragment) {
        return {"its datagrams come in fragments", smaller};
    }
    if (seen.cause == Stat::unmarked_full_header) {
        return {"other options fill its IP header", "have the sender leave some of those out"};
    }
    // Whichever limit it met first, a greater `max_size` would not help such a packet.
    if (seen.length > fitting) {
        return {fmt::format("a packet of {} bytes leaves no room for it in the MTU of {}",
                            seen.length, seen.mtu),
                smaller};
    }
    return {fmt::format("a packet of {} bytes is too long for max_size", seen.length),
            fmt::format("raise max_size to {} or more if the whole path's MTU is at least {}, have "
                        "the sender use smaller packets",
                        seen.length + surcharge, seen.length + growth)};
}

}  // namespace

std::optional<std::string> UnmarkedFlowLog::note(const Case& seen, Clock::time_point now) {
    if (std::ranges::find(named_, seen.flow) != named_.end()) {
        return std::nullopt;
    }
    if (!lines_.take(std::chrono::nanoseconds(now.time_since_epoch()).count())) {
        ++passed_over_;
        return std::nullopt;
    }
    if (named_.size() == most) {
        named_.pop_front();
    }
    named_.push_back(seen.flow);
    const auto [cause, remedy] = diagnose(seen);
    const std::uint64_t others = std::exchange(passed_over_, 0);
    return fmt::format(
        "port {}, {}: {} cannot carry the option, since {}. It has its deadline in this router "
        "only. To keep it further on, {}{}{}",
        seen.port, seen.rule ? fmt::format("rule \"{}\"", *seen.rule) : "a stream",
        flow_text(seen.flow), cause, remedy,
        seen.rule ? ", or give each router the rule with option = false" : "",
        others != 0 ? fmt::format(" (such flows not logged since the last: {})", others) : "");
}

}  // namespace hoplax
