#pragma once

#include <cstdint>
#include <istream>
#include <map>
#include <string>

namespace hoplax::bench {

/// Where a worker's instructions went. Each is counted once.
struct Profile {
    /// For each function of hoplax::step, with all that it calls.
    std::map<std::string, std::uint64_t> steps;
    /// Egress, less the steps and drivers within it.
    std::uint64_t queue = 0;
    std::uint64_t rest = 0;

    /// What those three have libc do. It picks its memcpy by the processor.
    std::uint64_t libc = 0;
    /// DPDK's, with all that they call.
    std::uint64_t drivers = 0;
    /// The benchmark's callbacks, clock and loop.
    std::uint64_t benchmark = 0;

    /// What the budget is for.
    std::uint64_t own() const;
    std::uint64_t all() const { return own() + libc + drivers + benchmark; }
};

/// From a file of callgrind's with --separate-callers and --compress-strings=no.
Profile read_profile(std::istream& file);

}  // namespace hoplax::bench
