#pragma once

#include <span>

#include "dataplane/batch.hpp"
#include "dataplane/sched/backlog.hpp"
#include "dataplane/sched/shaper.hpp"

namespace hoplax::sched {

/// Takes a queue's packets to the end of a batch: the first, and more while they fill less than
/// `room` on the wire, up to `most` in all.
class Turn {
public:
    Turn(Batch<Packet*>& taken, std::size_t most, Framing framing, std::uint64_t room)
        : first_(taken.end()),
          end_(first_),
          last_(end_ + most),
          framing_(framing),
          left_(static_cast<std::int64_t>(room)) {}

    /// Returns whether it wants more.
    [[gnu::always_inline]] bool operator()(Packet& packet, std::uint64_t length) {
        __builtin_prefetch(&packet);
        *end_++ = &packet;
        bytes_ += length;
        left_ -= framing_.wire_size(static_cast<std::uint32_t>(length));
        return left_ > 0 && end_ != last_;
    }

    std::size_t count() const { return static_cast<std::size_t>(end_ - first_); }
    Backlog all() const { return {static_cast<std::uint32_t>(count()), bytes_}; }

    /// Given what it began with. Returns the packets' bytes on the wire.
    std::uint64_t end(Batch<Packet*>& taken, std::uint64_t room) const {
        taken.resize(static_cast<std::size_t>(end_ - taken.begin()));
        return room - static_cast<std::uint64_t>(left_);
    }

private:
    Packet** first_;
    Packet** end_;
    Packet** last_;
    Framing framing_;
    std::int64_t left_;
    std::uint64_t bytes_ = 0;
};

}  // namespace hoplax::sched
