#pragma once

#include <vector>

#include "dataplane/sched/policy/traits.hpp"

namespace hoplax::sched {

/// Newest first.
class Lifo : public PolicyTraits {
public:
    static constexpr std::string_view name = "lifo";

    explicit Lifo(std::size_t capacity) { stack_.reserve(capacity); }

    void push(Packet& packet) { stack_.push_back(&packet); }

    Packet& pop(Ticks /*now*/) {
        Packet& packet = *stack_.back();
        stack_.pop_back();
        return packet;
    }

private:
    std::vector<Packet*> stack_;
};

}  // namespace hoplax::sched
