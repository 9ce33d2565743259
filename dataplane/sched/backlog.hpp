#pragma once

#include <cstdint>

#include "dataplane/counters.hpp"
#include "dataplane/packet.hpp"

namespace hoplax::sched {

struct Backlog {
    std::uint32_t packets = 0;
    /// The sum of the packets' lengths.
    std::uint64_t bytes = 0;

    static Backlog of(const Packet& packet) { return {1, packet.length}; }

    friend Backlog operator+(Backlog a, Backlog b) {
        return {a.packets + b.packets, a.bytes + b.bytes};
    }
    friend Backlog operator-(Backlog a, Backlog b) {
        return {a.packets - b.packets, a.bytes - b.bytes};
    }
};

/// A Backlog in one word, which one thread writes and any may read.
class BacklogCounter {
public:
    Backlog get() const {
        const std::uint64_t both = both_.get();
        return {static_cast<std::uint32_t>(both / one_packet), both % one_packet};
    }

    void operator+=(Backlog more) { both_ += word_for(more); }
    void operator-=(Backlog less) { both_ += -word_for(less); }

private:
    static constexpr std::uint64_t one_packet = std::uint64_t{1} << 40;

    static std::uint64_t word_for(Backlog some) { return some.packets * one_packet + some.bytes; }

    Counter both_;
};

}  // namespace hoplax::sched
