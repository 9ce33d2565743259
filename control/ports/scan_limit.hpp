#pragma once

#include <chrono>
#include <functional>
#include <map>

#include "os/address.hpp"

namespace hoplax {

/// Limits the neighbours of one family that Linux is made to look for at once (RFC 6583).
///
/// A host that is there answers at once, but an unused address holds a place in Linux's table for
/// three seconds. A scan would fill that table, and then no new neighbour could be found. So each
/// source gets only a share of the places that are left. A second packet to the same address gets
/// more, since real clients try again and scans move on.
class ScanLimit {
public:
    using Time = std::chrono::steady_clock::time_point;

    /// `is_sought` tells whether an address is still on a port's network, with no MAC known.
    explicit ScanLimit(std::function<bool(const IpAddress&)> is_sought)
        : is_sought_(std::move(is_sought)) {}

    /// Linux's `gc_thresh3`. A quarter is left for the neighbours that it has found.
    void set_table_size(int entries) { places_ = entries - entries / 4; }

    /// For a packet to such an address. Linux's rules may drop it or send it elsewhere if it
    /// `is_on_a_detour`, so then only its own source's searches count against it.
    bool admits(const IpAddress& source, const IpAddress& destination, Time now,
                bool is_on_a_detour = false) {
        end_some_searches(now);
        if (searches_.contains(destination) || searches_.size() >= most_searches) {
            return true;
        }
        const auto known = by_source_.find(source);
        const int its = known == by_source_.end() ? 0 : known->second;
        const int free = places_ - (is_on_a_detour ? its : static_cast<int>(searches_.size()));
        const std::uint64_t hash = destination.hash() | 1;
        std::uint64_t& refused = refused_[(hash >> 32) % refused_.size()];
        if (its >= (refused == hash ? std::min(free, most_with_retries)
                                    : std::min((free - places_ / 6) / 2, most_of_one_source))) {
            refused = hash;
            return false;
        }
        searches_.emplace(destination, Search{source, now + std::chrono::seconds(3)});
        ++by_source_[source];
        return true;
    }

private:
    static constexpr int most_of_one_source = 256;
    static constexpr int most_with_retries = 384;
    static constexpr std::size_t most_searches = 65'536;

    struct Search {
        IpAddress source;
        Time end;
    };

    /// It looks at a few in turn, and at more for as long as it finds ones that have ended.
    void end_some_searches(Time now) {
        auto next = searches_.upper_bound(last_looked_at_);
        for (int going_on = 0; going_on < 8 && !searches_.empty();) {
            next = next == searches_.end() ? searches_.begin() : next;
            last_looked_at_ = next->first;
            if (next->second.end > now && is_sought_(next->first)) {
                ++going_on;
                ++next;
                continue;
            }
            if (--by_source_[next->second.source] == 0) {
                by_source_.erase(next->second.source);
            }
            next = searches_.erase(next);
        }
    }

    std::function<bool(const IpAddress&)> is_sought_;
    int places_ = 768;
    std::map<IpAddress, Search> searches_;
    std::map<IpAddress, int> by_source_;
    IpAddress last_looked_at_;
    /// The hashes of the addresses that were lately refused.
    std::vector<std::uint64_t> refused_ = std::vector<std::uint64_t>(65'536);
};

}  // namespace hoplax
