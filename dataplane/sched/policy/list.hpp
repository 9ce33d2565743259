#pragma once

#include <array>
#include <string_view>
#include <variant>

#include "dataplane/sched/policy/dscp_priority.hpp"
#include "dataplane/sched/policy/fair_queueing.hpp"
#include "dataplane/sched/policy/fifo.hpp"
#include "dataplane/sched/policy/fifo_plus.hpp"
#include "dataplane/sched/policy/hop_laxity.hpp"
#include "dataplane/sched/policy/lifo.hpp"
#include "dataplane/sched/policy/long_haul_first.hpp"
#include "dataplane/sched/policy/minimum_laxity.hpp"
#include "dataplane/sched/policy/priority.hpp"
#include "dataplane/sched/policy/transit_priority.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

template <class... Queues>
struct PolicyList {
    using Queue = std::variant<Queues...>;
    template <class... Others>
    using QueueOr = std::variant<Queues..., Others...>;

    static constexpr std::array names{Queues::name...};
    static constexpr std::array holds_best_effort{Queues::holds_best_effort...};
    static constexpr std::array reads_flows{Queues::reads_flows...};
    static constexpr std::array has_per_flow_limit{Queues::has_per_flow_limit...};
    static constexpr std::array knows_laxity{Queues::knows_laxity...};
    static constexpr std::array simulator_only{Queues::simulator_only...};

    /// The settings' policy, in a variant that has at least these alternatives.
    template <class Variant = Queue>
    static Variant make(const Settings& settings, Store& store) {
        constexpr std::array makers{&make_one<Variant, Queues>...};
        return makers.at(static_cast<std::size_t>(settings.policy))(store, settings.dscp_classes);
    }

private:
    template <class Variant, class One>
    static Variant make_one(Store& store, const DscpClasses& classes) {
        if constexpr (std::is_constructible_v<One, Store&, const DscpClasses&>) {
            return Variant(std::in_place_type<One>, store, classes);
        } else {
            return Variant(std::in_place_type<One>, store);
        }
    }
};

using Policies = PolicyList<HopLaxity, MinimumLaxity, Fifo, Lifo, Priority, LongHaulFirst,
                            TransitPriority, FairQueueing, FifoPlus, DscpPriority>;

constexpr std::string_view name_of(Policy policy) {
    return Policies::names.at(static_cast<std::size_t>(policy));
}

constexpr bool holds_best_effort(Policy policy) {
    return Policies::holds_best_effort.at(static_cast<std::size_t>(policy));
}

constexpr bool has_per_flow_limit(Policy policy) {
    return Policies::has_per_flow_limit.at(static_cast<std::size_t>(policy));
}

constexpr bool knows_laxity(Policy policy) {
    return Policies::knows_laxity.at(static_cast<std::size_t>(policy));
}

constexpr bool reads_flows(Policy policy) {
    return Policies::reads_flows.at(static_cast<std::size_t>(policy));
}

constexpr std::optional<Policy> policy_named(std::string_view name) {
    for (std::size_t i = 0; i < Policies::names.size(); ++i) {
        if (Policies::names[i] == name) {
            return static_cast<Policy>(i);
        }
    }
    return std::nullopt;
}

/// The name of the policy or discard rule in `settings` that only a simulator can run, if any.
inline std::optional<std::string_view> simulator_only_part(const Settings& settings) {
    if (Policies::simulator_only.at(static_cast<std::size_t>(settings.policy))) {
        return name_of(settings.policy);
    }
    return settings.discard == Discard::age ? std::optional(name_of(settings.discard))
                                            : std::nullopt;
}

}  // namespace hoplax::sched
