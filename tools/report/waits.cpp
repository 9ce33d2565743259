#include "tools/report/waits.hpp"

#include <map>

namespace hoplax {
namespace {

Json wait_between(const Json& before, const Json& now, double fraction) {
    std::map<double, double> counts;
    double total = 0;
    for (const auto& [reading, sign] : {std::pair(&now, 1), std::pair(&before, -1)}) {
        for (const Json& bucket : (*reading)["wait_buckets"]) {
            counts[bucket["up_to_ms"]] += sign * bucket["packets"].get<double>();
            total += sign * bucket["packets"].get<double>();
        }
    }
    double below = 0;
    for (const auto& [limit, packets] : counts) {
        below += packets;
        if (below >= fraction * total && below > 0) {
            return limit;
        }
    }
    return {};
}

}  // namespace

Json waits_between(const Json& before, const Json& now) {
    return {{"p50", wait_between(before, now, 0.5)},
            {"p99", wait_between(before, now, 0.99)},
            {"p99.9", wait_between(before, now, 0.999)}};
}

}  // namespace hoplax
