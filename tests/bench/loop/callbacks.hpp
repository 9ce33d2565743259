#pragma once

#include <chrono>

#include "dataplane/runtime/clock.hpp"

/// A null port never pushes back and a looping file repeats its packets, so DPDK's callbacks stand
/// in for a real link and real senders. They are on the ports 0, which receives, and 1, and last as
/// long as the process. Nothing of them is in hoplaxd.
namespace hoplax::bench {

/// Counts and changes what port 0 receives. All else here depends on it.
void watch_input();

/// Port 1 takes no more than leaves `backlog` waiting, or with `overload` half of what comes.
void hold_back(std::uint64_t backlog, bool overload);

/// Adds the time to each IPv4 packet's deadline. It costs less if `all` have one.
void renew_deadlines(const Clock& clock, bool all);

/// Gives plain packets a million sources in turn, spread over the hosts and nets that the rules
/// name. No file that fits the cache could hold so many.
void vary_sources();

/// Gives each packet any source port below `count`, whose last bits go with its hop count.
void vary_ports(std::uint16_t count);

/// Makes a call in G.711 of each of the file's plain IPv4 `frames`, with a packet in each pass.
void speak_rtp(const Clock& clock, std::uint32_t frames);

/// A clock on which each packet that port 0 receives takes the same time, and nothing else any.
Clock::Source simulated_clock(std::chrono::seconds since_1970);

/// Before any packet has come: those that come between these two calls take no time on that clock.
void hold_clock();
void release_clock();

std::uint64_t packets_received();

}  // namespace hoplax::bench
