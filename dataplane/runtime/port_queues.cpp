#include "dataplane/runtime/port_queues.hpp"

#include <map>
#include <unordered_map>
#include <utility>

namespace hoplax {

void PortQueues::configure(const sched::Settings& settings) {
    shards_.configure(settings);
    if (!plans_.empty() && shards_.wanted() != spread_) {
        set_circuits(plans_);
    }
}

void PortQueues::set_circuits(std::vector<CircuitPlan> plans) {
    free_drained();
    const Matches matches = matches_for(plans);
    const std::size_t spread = shards_.wanted();
    std::vector<std::optional<CircuitPlace>> former(plans.size());
    for (std::size_t i = 0; i < plans.size() && spread == spread_; ++i) {
        former[i] = matches[i] ? std::optional(places_[*matches[i]]) : std::nullopt;
    }
    std::vector<CircuitPlace> places = place_circuits(plans, former, taken_ids_, spread);

    spread_ = spread;
    const QueueSet needed_before = shards_needed();
    plans_.swap(plans);
    places_.swap(places);
    shards_.use(needed_before | shards_needed());
    const auto has_changed = [&](std::size_t i) {
        return places_[i] != former[i] || plans_[i].queue != plans[*matches[i]].queue ||
               plans_[i].to.empty() != plans[*matches[i]].to.empty();
    };
    change_each(places_, has_changed, [&](auto& scheduler, sched::Ticks now, std::size_t i) {
        sched::Settings settings = plans_[i].queue;
        settings.hosts_are_destinations = !plans_[i].to.empty();
        scheduler.set_circuit(places_[i].id, places_[i].parent, settings, now);
    });
    for (const CircuitPlace& place : places_) {
        taken_ids_[place.id] = true;
    }
    publish_tables();
    retire(plans, places, matches);
    free_drained();
}

/// By their names, among the present ones.
PortQueues::Matches PortQueues::matches_for(const std::vector<CircuitPlan>& plans) const {
    std::unordered_map<std::string_view, std::size_t> named(plans_.size());
    for (std::size_t i = 0; i < plans_.size(); ++i) {
        named.emplace(plans_[i].name, i);
    }
    Matches matches;
    for (const CircuitPlan& plan : plans) {
        const auto found = named.find(plan.name);
        matches.push_back(found != named.end() ? std::optional(found->second) : std::nullopt);
    }
    return matches;
}

QueueSet PortQueues::shards_needed() const {
    QueueSet shards;
    for (const auto* places : {&places_, &draining_}) {
        for (const CircuitPlace& place : *places) {
            shards.add(place.shard);
        }
    }
    return shards;
}

template <class Wanted, class Change>
void PortQueues::change_each(std::span<const CircuitPlace> places, Wanted wanted, Change change) {
    // So few that the receive rings hold what comes meanwhile.
    constexpr std::size_t at_once = 32;
    std::map<std::size_t, std::vector<std::size_t>> by_shard;
    for (std::size_t i = 0; i < places.size(); ++i) {
        if (wanted(i)) {
            by_shard[places[i].shard].push_back(i);
        }
    }
    for (const auto& [shard, all] : by_shard) {
        for (std::span left(all); !left.empty();) {
            const std::span some = left.first(std::min(at_once, left.size()));
            shards_.change(shard, [&](sched::Scheduler& scheduler, sched::Ticks now) {
                std::ranges::for_each(some, [&](std::size_t i) { change(scheduler, now, i); });
            });
            left = left.subspan(some.size());
        }
    }
}

/// When it returns, no thread still uses the former ones.
void PortQueues::publish_tables() {
    using Direction = CircuitTable::Direction;
    std::vector<InterfaceIndex> interfaces{interface_of(port_.index)};
    std::ranges::transform(port_.plan.vlans, std::back_inserter(interfaces), &VlanPlan::interface);
    std::vector<std::unique_ptr<CircuitTable>> tables;
    for (const InterfaceIndex interface : interfaces) {
        std::vector<CircuitTable::Entry> entries;
        CircuitTable::Target fallback;
        for (std::size_t i = 0; i < plans_.size(); ++i) {
            if (const CircuitPlan& plan = plans_[i]; plan.interface == interface) {
                const CircuitTable::Target target{places_[i].id, places_[i].shard};
                for (const Prefix& prefix : plan.to) {
                    entries.push_back({prefix, Direction::to, target});
                }
                for (const Prefix& prefix : plan.from) {
                    entries.push_back({prefix, Direction::from, target});
                }
                fallback = plan.is_whole_vlan ? target : fallback;
            }
        }
        tables.push_back(entries.empty() && fallback.circuit == 0
                             ? nullptr
                             : std::make_unique<CircuitTable>(entries, fallback));
        tables_.interfaces[interface].circuits.swap(tables.back());
    }
    tables_.rcu.synchronize();
}

/// Of the former circuits. Each leaves its counts to the one with its name, and what it has counted
/// within its parent stays there.
void PortQueues::retire(const std::vector<CircuitPlan>& plans,
                        const std::vector<CircuitPlace>& places, const Matches& matches) {
    Matches heirs(plans.size());
    for (std::size_t i = 0; i < matches.size(); ++i) {
        if (matches[i]) {
            heirs[*matches[i]] = i;
        }
    }
    std::vector<Legacy> former = std::exchange(legacies_, std::vector<Legacy>(plans_.size()));
    std::vector<CircuitStatus> of_children(plans.size());
    for (std::size_t i = plans.size(); i-- != 0;) {
        const std::optional<std::size_t> heir = heirs[i];
        const std::optional<std::size_t> parent = plans[i].parent;
        CircuitStatus own = shards_[places[i].shard].status_of(places[i].id);
        own.waiting = 0;
        if (!heir || places_[*heir] != places[i]) {
            former[i].inherited += std::exchange(own, {});
            draining_.push_back(places[i]);
        }
        CircuitStatus all = former[i].inherited;
        all += own;
        all += of_children[i];
        const bool stays =
            heir && parent && heirs[*parent] && plans_[*heir].parent == heirs[*parent];
        if (parent) {
            CircuitStatus& above = stays ? of_children[*parent] : former[*parent].inherited;
            above += all;
            above -= former[i].brought;
        }
        if (heir) {
            legacies_[*heir] = {former[i].inherited, stays ? former[i].brought : all};
        }
    }
}

void PortQueues::free_drained() {
    std::vector<char> is_gone(draining_.size());
    change_each(
        draining_, [](std::size_t /*i*/) { return true; },
        [&](sched::Scheduler& scheduler, sched::Ticks now, std::size_t i) {
            is_gone[i] = static_cast<char>(scheduler.remove_circuit(draining_[i].id, now));
        });
    for (std::size_t i = 0; i < draining_.size(); ++i) {
        taken_ids_[draining_[i].id] = is_gone[i] == 0;
    }
    if (std::erase_if(draining_, [&](CircuitPlace place) { return !taken_ids_[place.id]; }) != 0) {
        shards_.use(shards_needed());
    }
}

std::vector<CircuitStatus> PortQueues::statuses() const {
    std::vector<CircuitStatus> all(plans_.size());
    for (std::size_t i = plans_.size(); i-- != 0;) {
        const Shard& shard = shards_[places_[i].shard];
        all[i] += legacies_[i].inherited;
        all[i].worker = shard.worker();
        all[i] += shard.status_of(places_[i].id);
        if (plans_[i].parent) {
            all[*plans_[i].parent] += all[i];
            all[*plans_[i].parent] -= legacies_[i].brought;
        }
    }
    return all;
}

}  // namespace hoplax
