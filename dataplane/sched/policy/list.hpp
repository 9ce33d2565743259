#pragma once

#include <array>
#include <string_view>
#include <variant>

#include "dataplane/sched/policy/fifo.hpp"
#include "dataplane/sched/policy/hop_laxity.hpp"
#include "dataplane/sched/policy/minimum_laxity.hpp"
#include "dataplane/sched/settings.hpp"

namespace hoplax::sched {

/// A policy is a queue with a `name`, `push(packet)` and `pop(now)`. It holds the deadline class,
/// and best effort too if it says `holds_best_effort`.
template <class... Queues>
struct PolicyList {
    using Queue = std::variant<Queues...>;

    static constexpr std::array<std::string_view, sizeof...(Queues)> names{Queues::name...};

    static Queue make(Policy policy, std::size_t capacity) {
        constexpr std::array makers{
            +[](std::size_t size) { return Queue(std::in_place_type<Queues>, size); }...};
        return makers.at(static_cast<std::size_t>(policy))(capacity);
    }
};

using Policies = PolicyList<HopLaxity, MinimumLaxity, Fifo>;

constexpr std::string_view name_of(Policy policy) {
    return Policies::names.at(static_cast<std::size_t>(policy));
}

constexpr std::optional<Policy> policy_named(std::string_view name) {
    for (std::size_t i = 0; i < Policies::names.size(); ++i) {
        if (Policies::names[i] == name) {
            return static_cast<Policy>(i);
        }
    }
    return std::nullopt;
}

}  // namespace hoplax::sched
