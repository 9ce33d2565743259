#pragma once

#include <map>

#include "dataplane/indices.hpp"
#include "dataplane/token_bucket.hpp"
#include "os/address.hpp"
#include "text/units.hpp"

namespace hoplax::streams {

/// Holds the messages from one interface to another to about a hundredth of the link, and those of
/// one source to half of that. So a flood takes nothing from another interface, or another host.
class SetupLimit {
public:
    /// With no `link`, it has no limit of its own. With no `source`, all count alike.
    bool allows(InterfaceIndex from, InterfaceIndex to, std::optional<Rate> link,
                const std::optional<IpAddress>& source, Duration now) {
        constexpr double message_bits = 1400;
        const double per_second =
            link ? std::clamp(static_cast<double>(link->bits_per_second) / 100 / message_bits,
                              least_per_second, most_per_second)
                 : most_per_second;
        auto lane = lanes_.find({from, to});
        if (lane == lanes_.end() || lane->second.per_second != per_second) {
            lane = lanes_.insert_or_assign({from, to}, Lane(per_second)).first;
        }
        auto& sources = lane->second.sources;
        return (!source || sources[source->hash() % sources.size()].take(now.count())) &&
               lane->second.all.take(now.count());
    }

private:
    static constexpr double least_per_second = 200;
    static constexpr double most_per_second = 4000;

    struct Lane {
        explicit Lane(double rate)
            : per_second(rate), all(rate, 2 * rate, {}), sources(61, {rate / 2, rate, {}}) {}

        double per_second;
        RateLimit all;
        /// By their hash.
        std::vector<RateLimit> sources;
    };

    std::map<std::pair<InterfaceIndex, InterfaceIndex>, Lane> lanes_;
};

}  // namespace hoplax::streams
