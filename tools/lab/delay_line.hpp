#pragma once

#include <array>
#include <deque>
#include <thread>
#include <vector>

#include "ipopt/short_ntp.hpp"
#include "os/net_namespace.hpp"
#include "text/units.hpp"
#include "tools/scenario/scenario.hpp"

namespace hoplax {

/// A cable on which a frame takes time to send and to travel, as it does not on veth. It is a
/// thread between two veth pairs, since not every kernel has netem.
class DelayLine {
public:
    struct End {
        const NetNamespace& place;
        std::string interface;
        /// What this end sends on. It must outlive the line.
        const Scenario::Link& link;
    };

    /// Zero if a plain veth pair does as well.
    static Duration longest_hold(const Scenario::Link& link);

    DelayLine(const End& one, const End& other);

private:
    struct Direction {
        Descriptor from;
        const Scenario::Link* link;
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
