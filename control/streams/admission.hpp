#pragma once

#include <optional>

#include "control/streams/spec.hpp"
#include "dataplane/sched/shaper.hpp"
#include "os/address.hpp"

namespace hoplax::streams {

/// What a stream takes of a link, in bits a second on the wire.
struct Demand {
    /// `tag` is the size of any VLAN tag.
    static Demand of(const Spec& spec, Family family, sched::Framing framing, unsigned tag = 0);

    std::uint64_t least = 0;
    std::uint64_t most = 0;

    friend bool operator==(Demand, Demand) = default;
};

/// One link's admission control, after Andersen: a stream is admitted if all can still have their
/// least rates. The router and the simulator both use it.
class Admission {
public:
    /// With no capacity it admits everything.
    explicit Admission(std::optional<Rate> capacity = {}) : capacity_(capacity) {}

    /// Returns whether the stream fits. If not, nothing has changed.
    bool admit(Demand demand);
    void release(Demand demand);

    /// How far each elastic stream may go from its least rate to its full one: from 0 to 1.
    double level() const;
    /// What a stream gets at such a level. None is taken to want more than the capacity, or one
    /// could squeeze all others by asking for the impossible.
    Rate rate_at(double level, const Spec& spec, Demand demand) const;
    /// What all have then, on the wire.
    Rate taken_at(double level) const;

    std::optional<Rate> capacity() const { return capacity_; }
    std::size_t streams() const { return streams_; }
    /// What one more could have, with all others squeezed. The link must have a capacity.
    Rate left() const { return {capacity_.value().bits_per_second - sum_.least}; }

private:
    Demand capped(Demand demand) const;

    std::optional<Rate> capacity_;
    Demand sum_;
    std::size_t streams_ = 0;
};

}  // namespace hoplax::streams
