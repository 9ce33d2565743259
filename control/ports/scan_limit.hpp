#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <map>

#include "os/address.hpp"

namespace hoplax {

/// Limits the neighbours of one family that Linux is made to look for at once (RFC 6583).
///
/// A host that is there answers at once, but an unused address holds a place in Linux's table for
/// three seconds. A scan would fill that table, and then no new neighbour could be found. So each
/// station that hands us packets gets only a share of the places that are left, and each source
/// behind it a little less. A second packet to the same address gets more, since real clients try
/// again and scans move on.
class ScanLimit {
public:
    using Time = std::chrono::steady_clock::time_point;

    struct Packet {
        /// Any number for the interface and MAC that it came from.
        std::uint64_t station;
        IpAddress source;
        IpAddress destination;
        /// Linux's rules may drop it or send it elsewhere, so others' searches do not count.
        bool is_on_a_detour = false;
    };

    /// `is_sought` tells whether an address is still on a port's network, with no MAC known.
    explicit ScanLimit(std::function<bool(const IpAddress&)> is_sought)
        : is_sought_(std::move(is_sought)) {}

    /// Linux's `gc_thresh3`. A quarter is left for the neighbours that it has found. Any thread
    /// may call this.
    void set_table_size(int entries) { places_ = entries - entries / 4; }

    /// For a packet to such an address.
    bool admits(const Packet& packet, Time now) {
        end_some_searches(now);
        if (searches_.contains(packet.destination) || searches_.size() >= most_searches) {
            return true;
        }
        const int of_source = count_in(by_source_, packet.source);
        const int of_station = packet.is_on_a_detour ? 0 : count_in(by_station_, packet.station);
        const int free =
            places_ - (packet.is_on_a_detour ? of_source : static_cast<int>(searches_.size()));
        const std::uint64_t hash = packet.destination.hash() | 1;
        std::uint64_t& refused = refused_[(hash >> 32) % refused_.size()];
        const bool is_retry = refused == hash;
        const int share = is_retry ? 2 * free : free - places_ / 6;
        if (of_station >= share ||
            of_source >=
                std::min(share - places_ / 12, is_retry ? most_with_retries : most_of_one_source)) {
            refused = hash;
            return false;
        }
        searches_.emplace(packet.destination,
                          Search{packet.station, packet.source, now + std::chrono::seconds(3)});
        ++by_station_[packet.station];
        ++by_source_[packet.source];
        return true;
    }

private:
    // Each costs a solicitation a second, which a slow link must carry.
    static constexpr int most_of_one_source = 512;
    static constexpr int most_with_retries = 768;
    static constexpr std::size_t most_searches = 65'536;

    struct Search {
        std::uint64_t station;
        IpAddress source;
        Time end;
    };

    template <class Key>
    static int count_in(const std::map<Key, int>& counts, const Key& key) {
        const auto found = counts.find(key);
        return found == counts.end() ? 0 : found->second;
    }

    template <class Key>
    static void count_down(std::map<Key, int>& counts, const Key& key) {
        if (--counts[key] == 0) {
            counts.erase(key);
        }
    }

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
            count_down(by_station_, next->second.station);
            count_down(by_source_, next->second.source);
            next = searches_.erase(next);
        }
    }

    std::function<bool(const IpAddress&)> is_sought_;
    std::atomic<int> places_ = 768;
    std::map<IpAddress, Search> searches_;
    std::map<std::uint64_t, int> by_station_;
    std::map<IpAddress, int> by_source_;
    IpAddress last_looked_at_;
    /// The hashes of the addresses that were lately refused.
    std::vector<std::uint64_t> refused_ = std::vector<std::uint64_t>(65'536);
};

}  // namespace hoplax
