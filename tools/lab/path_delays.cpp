// What a `path_delay` of "auto" stands for in a lab: real probes find it, before the traffic
// starts.

#include "control/hops/discovery.hpp"
#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "tools/lab/addresses.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// The first probes may be lost while the routers look for their neighbours.
std::optional<Duration> probe_from(const NetNamespace& host, const IpAddress& to) {
    std::optional<Duration> delay;
    for (const auto give_up = std::chrono::steady_clock::now() + 30s;
         !delay && std::chrono::steady_clock::now() < give_up;) {
        interrupt::throw_if_requested();
        delay = host.inside([&] { return discover_path(to).delay(); });
    }
    return delay;
}

}  // namespace

void LabNetwork::time_paths() {
    for (const Scenario::Flow& flow : scenario_.flows) {
        for (const Scenario::Path& path : flow.paths) {
            if (!flow.marking.path_delay) {
                time_path(flow, path);
            }
        }
    }
}

void LabNetwork::time_path(const Scenario::Flow& flow, const Scenario::Path& path) {
    // A group has no members yet.
    const IpAddress to = flow.is_to_group ? in_family(host_address(path.back()), flow.family)
                                          : destination_of(flow).address;
    if (!path_delays_.contains(path)) {
        const std::optional<Duration> delay = probe_from(hosts_.at(flow.source()), to);
        if (!delay) {
            throw Failure("the probes of flow {} do not get through the lab", flow.name);
        }
        path_delays_[path] = *delay;
        log::info("by probes, the path from {} to {} takes {:.2f} ms",
                  scenario_.nodes[path.front()], scenario_.nodes[path.back()],
                  in_milliseconds(*delay));
    }
    if (const Duration delay = path_delays_.at(path); delay >= flow.marking.deadline) {
        log::warning("flow {}: {}", flow.name, too_long_text(to, delay, flow.marking.deadline));
    }
}

Marking LabNetwork::marking_of(const Scenario::Flow& flow) const {
    Duration longest{};
    for (const Scenario::Path& path : flow.paths) {
        const auto found = path_delays_.find(path);
        longest = found != path_delays_.end() ? std::max(longest, found->second) : longest;
    }
    return flow.marking_for(longest);
}

}  // namespace hoplax
