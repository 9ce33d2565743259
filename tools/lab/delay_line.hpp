#pragma once

#include <array>
#include <deque>
#include <thread>
#include <vector>

#include "control/config/units.hpp"
#include "ipopt/short_ntp.hpp"
#include "os/net_namespace.hpp"

namespace hoplax {

/// A cable with a propagation delay. It is a thread between two veth pairs, since not every
/// kernel has netem.
class DelayLine {
public:
    struct End {
        const NetNamespace& place;
        std::string interface;
        /// Of what this end sends.
        Duration delay;
    };

    DelayLine(const End& one, const End& other);

private:
    struct Direction {
        Descriptor from;
        Duration delay;
        std::deque<std::pair<WallTime, std::vector<std::uint8_t>>> frames;

        void take_in();
        /// Returns how long it is until the next is due.
        Duration give_out(int to);
    };

    void run(const std::stop_token& stop);

    NetNamespace middle_;
    std::array<Direction, 2> directions_;
    std::jthread thread_;
};

}  // namespace hoplax
