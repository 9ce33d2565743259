#include "dataplane/sched/circuit.hpp"

namespace hoplax::sched {
namespace {

/// What is owed while others send is kept for this long.
Settings link_of_min_rate(const Settings& settings) {
    return {.rate = settings.min_rate, .catch_up = std::chrono::milliseconds(100)};
}

}  // namespace

Circuit::Circuit(const Settings& its_settings, TickRate clock, Store& store, Gate& its_gate)
    : gate(its_gate),
      leaf(std::in_place, its_settings, clock, store),
      link_delay(its_settings, clock),
      settings(its_settings) {
    configure(its_settings, clock, store, 0);
}

void Circuit::configure(const Settings& next, TickRate clock, Store& store, Ticks now) {
    if (next.differs_only_in_size_from(settings) && next.room() <= settings.room()) {
        leaf->resize(next, clock);
    } else {
        const std::vector<Packet*> packets = leaf->close(now);
        Settings roomy = next;
        roomy.capacity = static_cast<std::uint32_t>(std::max(next.room(), packets.size()));
        leaf.emplace(roomy, clock, store).take_over(packets);
    }
    gate.shaper.change(next, clock);
    link_delay = LinkDelay(next, clock);
    gate.set_strict(!link_delay.is_free() || !leaf->rules().spare_all_on_time());
    contender.ticks_per_byte = ticks_per_byte(next.rate, clock);
    if (!next.min_rate) {
        guarantee.reset();
    } else if (guarantee) {
        guarantee->change(link_of_min_rate(next), clock);
    } else {
        guarantee = std::make_unique<Shaper>(link_of_min_rate(next), clock);
        guarantee->idle_until(now);
    }
    if (contest) {
        contest->configure(next, clock);
    }
    settings = next;
}

}  // namespace hoplax::sched
