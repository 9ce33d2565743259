#pragma once

#include "tests/router/rig.hpp"

namespace hoplax::test {

/// A rig on a stopped clock, for what becomes of one flow.
struct AFlow : Rig {
    AFlow() { stop_the_clock(); }

    /// From now on, what leaves by port 2 waits.
    static void block_the_link() {
        plane().set_queue(2, {.best_effort_aqm = sched::Aqm::none, .rate = Rate{1}});
        send_from_linux(UdpPacket{.from_port = 1}.frame());
        sent(1);
    }

    static std::vector<Bytes> free_the_link(std::size_t count) {
        plane().set_queue(2, {.best_effort_share = 0});
        return sent(count);
    }

    static std::size_t waiting_with_deadlines() {
        pass(0s);
        return plane().status(2).classes[std::size_t(sched::TrafficClass::deadline)].packets;
    }

    static Bytes datagram(std::size_t size, std::uint16_t to_port = 9000, std::uint8_t fill = 0) {
        return UdpPacket{.to_port = to_port, .payload = Bytes(size, fill)}.frame();
    }

    static bool leaves_with_option(const Bytes& frame) {
        inject({frame});
        return carried_option(sent(1).at(0)).has_value();
    }

    static std::vector<UnmarkedFlows::Sighting> sightings() {
        Batch<UnmarkedFlows::Sighting> seen;
        plane().tables().unmarked_flows.take(seen);
        return {seen.begin(), seen.end()};
    }

    const MarkAction with_option{1min, Hops(2)};
    const MarkAction without_option{.deadline = 1min, .hops = Hops(1), .adds_option = false};
};

}  // namespace hoplax::test
