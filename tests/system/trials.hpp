#pragma once

#include "tests/support/host.hpp"

/// Traffic between two hosts that shows how the path between them schedules.
namespace hoplax::test {

/// Keys for a port that takes a second over a full packet, and believes any deadline.
inline constexpr std::string_view slow_link =
    "rate = '10kbit'\noverhead = 0\nmin_frame = 0\nstale_after = 'none'\n";

/// Builds a backlog on the `slow_link` to 10.0.2.2, and checks how it leaves. Returns how many of
/// its packets were to be discarded.
std::size_t expect_hop_laxity_order(const Host& from, const Host& to);

/// Sends a call for two seconds, and gives the share of its packets that meet their deadline.
/// With `hops` the sender gives them 100 ms, and without, a router must mark UDP to port 9001.
double share_of_call_on_time(const Host& from, const Host& to, std::string_view address,
                             std::optional<int> hops);

/// Sends 20 pings in quick succession, and checks that each is answered once.
void expect_every_ping_answered(const Host& from, std::string_view address);

/// Has what leaves by the interface wait for a link of this rate, with its sender still charged.
void slow_down(const Host& host, std::string_view interface, std::string_view rate);

struct Contention {
    /// The median delay of urgent packets, in the flood's frames.
    double frames_waited;
    double fullness;
};

/// Floods a link of 500 kbit/s to 10.0.2.2 with best effort, and sends urgent packets beside that.
Contention contend_for_500_kbit(const Host& from, const Host& to);

}  // namespace hoplax::test
