#include "dataplane/forward/classify.hpp"

namespace hoplax::step {
namespace {

constexpr sched::Ticks ticks_per_step = router_tick_rate.ticks(HopTable::Delay(1));

[[gnu::noinline]] void report_long_paths(const Burst& burst, PacketSet packets,
                                         const PathTerms* terms, LongPaths& long_paths) {
    IpAddress last;
    for (const std::size_t i : packets) {
        if (const IpAddress host = burst.ip(i).destination(); host != last) {
            long_paths.report(
                {host, terms[burst.rule[i]].deadline, burst.rule[i], burst.packet(i).in});
            last = host;
        }
    }
}

}  // namespace

[[gnu::noinline]] void pay_for_paths(Burst& burst, PacketSet packets, const IngressPolicy& policy,
                                     ForwardingTables& tables) {
    const PathTerms* const all_terms = policy.path_terms().data();
    PacketSet too_far;
    const auto pay = [&](std::size_t i, const auto& host) __attribute__((always_inline)) {
        const PathTerms& terms = all_terms[burst.rule[i]];
        if (!terms.is_auto) {
            return;
        }
        Packet& packet = burst.packet(i);
        const HopTable::Path path = tables.hops.path_to(host);
        if (terms.finds_hops) {
            packet.hops = hops_from_here(path);
        }
        if (path.delay >= terms.too_long) [[unlikely]] {
            too_far.add(i);
        } else if (path.delay.count() != 0) {
            const HopTable::Delay paid = std::min(path.delay, terms.most);
            packet.deadline -= paid.count() * ticks_per_step;
            packet.time -= paid.count() * std::uint32_t{HopTable::Delay(1) / Budget(1)};
            packet.flags |= Option::path_paid;
        }
    };
    (packets & burst.ipv4).for_each([&](std::size_t i) __attribute__((always_inline)) {
        pay(i, Ipv4Address(burst.destination[i]));
    });
    for (const std::size_t i : (packets & burst.ipv6)) {
        pay(i, burst.frame(i).ipv6().destination());
    }
    if (!too_far.empty()) {
        report_long_paths(burst, too_far, all_terms, tables.long_paths);
    }
}

}  // namespace hoplax::step
