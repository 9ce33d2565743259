#include "dataplane/tables/stream_table.hpp"

#include <cmath>

namespace hoplax {

StreamTable::Key StreamTable::Key::of(const StreamKey& key) {
    std::array<std::uint8_t, Ipv6Header::size + 4> packet{};
    const bool is_ipv6 = key.family() == Family::ipv6;
    std::ranges::copy(key.source.network_order(), &packet[is_ipv6 ? 8 : 12]);
    std::ranges::copy(key.destination.network_order(), &packet[is_ipv6 ? 24 : 16]);
    store_be16(&packet[Ipv6Header::size], key.source_port);
    store_be16(&packet[Ipv6Header::size + 2], key.destination_port);
    const auto both = load<std::uint32_t>(&packet[Ipv6Header::size]);
    return is_ipv6 ? of<Family::ipv6>(packet.data(), both) : of<Family::ipv4>(packet.data(), both);
}

StreamTable::StreamTable(Rcu& rcu, std::uint32_t seed) : rcu_(rcu), seed_(mixed(seed + 1ULL) | 1) {
    for (std::size_t place = places - 1; place != 0; --place) {
        free_.push_back(static_cast<Place>(place));
    }
}

StreamTable::Entry StreamTable::make_entry(const Key& key, const StreamTerms& terms) {
    const double ticks_per_byte = 8 * static_cast<double>(router_tick_rate.per_second) /
                                  static_cast<double>(terms.rate.bits_per_second);
    const double depth = std::ceil(std::ldexp(terms.burst * ticks_per_byte, -depth_shift));
    const bool has_budget = terms.timing == Timing::budget;
    return {.key = key,
            .ports = static_cast<std::uint32_t>(terms.ports.to_ulong()),
            .bucket = {},
            .ticks_per_byte = static_cast<float>(ticks_per_byte),
            .delay = static_cast<std::int32_t>(
                has_budget ? saturated_budget(terms.delay).count()
                           : std::chrono::ceil<ShortNtp::Duration>(terms.delay).count()),
            .depth = static_cast<std::uint16_t>(std::min(depth, 65'535.0)),
            .least_size = terms.least_size,
            .option_type = terms.is_first ? Option::type_for(has_budget) : std::uint8_t{0},
            .in = terms.in,
            .flags = terms.flags,
            .hops = terms.hops};
}

void StreamTable::set(const StreamKey& key, const StreamTerms& terms) {
    std::atomic<Place>& link = link_to(Key::of(key));
    const Place former = link;
    const Place place = take_place();
    entries_[place] = make_entry(Key::of(key), terms);
    next_[place] = former != 0 ? next_[former].load() : Place{0};
    if (former != 0) {
        entries_[place].bucket =
            std::atomic_ref(entries_[former].bucket).load(std::memory_order_relaxed);
        given_back_.push_back(former);
    } else {
        ++size_;
    }
    link = place;
}

void StreamTable::erase(const StreamKey& key) {
    std::atomic<Place>& link = link_to(Key::of(key));
    if (const Place place = link; place != 0) {
        link = next_[place].load();
        given_back_.push_back(place);
        --size_;
    }
}

std::atomic<StreamTable::Place>& StreamTable::link_to(const Key& key) {
    std::atomic<Place>* link = &heads_[chain_of(key)];
    while (*link != 0 && entries_[*link].key != key) {
        link = &next_[*link];
    }
    return *link;
}

/// Places are used again early, so that the entries stay close together.
StreamTable::Place StreamTable::take_place() {
    if (given_back_.size() >= 1024) {
        rcu_.synchronize();
        free_.insert(free_.end(), given_back_.begin(), given_back_.end());
        given_back_.clear();
    }
    const Place place = free_.back();
    free_.pop_back();
    return place;
}

}  // namespace hoplax
