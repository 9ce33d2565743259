#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <vector>

#include "dataplane/sched/journey.hpp"
#include "dataplane/sched/scheduler.hpp"

namespace hoplax::test {

/// The oracles keep copies, so nothing that a scheduler does to a record can mislead them.
struct Copy : sched::Journey {
    /// The record that the scheduler was given.
    const void* handle = nullptr;
};

/// The oracle for the policies and their rules: a list in order of arrival, scanned for each
/// packet.
class PlainQueue {
public:
    PlainQueue(sched::Settings settings, sched::TickRate clock, bool is_control = false)
        : is_control_(is_control),
          settings_(std::move(settings)),
          clock_(clock),
          policy_(name_of(settings_.policy)),
          rule_(name_of(settings_.discard)) {}

    /// Takes their rate and their limit.
    void resize(const sched::Settings& settings) {
        settings_.rate = settings.rate;
        settings_.limit = settings.limit;
    }

    /// The rules on arrival. They may cut the packet. `busy` is how much longer the link is
    /// sending.
    bool refuses(Copy& packet, sched::Ticks busy) const {
        sched::Ticks backlog = busy;
        for (const Entry& entry : entries_) {
            backlog += time_for(entry.packet);
        }
        int quarters = 0;
        for (const auto threshold : settings_.trim_above) {
            quarters +=
                backlog > clock_.ticks(threshold) && quarters < packet.trim_quarters() ? 1 : 0;
        }
        packet.length = cut(packet, quarters);
        return (rule_ == "bounded-wait" && backlog > max_wait()) ||
               (rule_ == "bounded-system" && backlog + time_for(packet) > max_wait());
    }

    static std::uint16_t cut(Packet& packet, int quarters) {
        return packet.length - packet.length * quarters / 4;
    }

    /// Whether tail overflow turns the packet away.
    bool is_full_for(const Copy& packet) const {
        const auto own = static_cast<std::size_t>(std::ranges::count(
            entries_, flow_of(packet), [this](const Entry& e) { return flow_of(e.packet); }));
        return size() >= settings_.limit ||
               ((policy_ == "wfq" || policy_ == "dscp") &&
                own >= (is_control_ ? 1 : 8) * (settings_.limit - size()));
    }

    void push(const Copy& packet) {
        finish_[packet.flow] =
            std::max(finish_[packet.flow], served_) + (is_control_ ? 1 : packet.length);
        entries_.push_back({packet, finish_[packet.flow]});
    }

    Copy pop(sched::Ticks now) {
        // Of equals, min_element takes the first, which is the earlier arrival.
        const auto next = std::ranges::min_element(
            entries_, [&](const Entry& a, const Entry& b) { return goes_before(a, b, now); });
        const Entry entry = *next;
        entries_.erase(next);
        served_ = entry.finish;
        return entry.packet;
    }

    bool ranks_by_laxity() const { return policy_ == "hl" || policy_ == "ml"; }

    /// Whether it is here, and none would leave after it, ties aside.
    bool is_laxest(const void* handle, sched::Ticks now) const {
        const auto found = std::ranges::find(
            entries_, handle, [](const Entry& entry) { return entry.packet.handle; });
        return found != entries_.end() && std::ranges::none_of(entries_, [&](const Entry& other) {
                   return goes_before(*found, other, now);
               });
    }

    /// Returns the place that it had, or the size if it is not there.
    std::size_t remove(const void* handle) {
        const auto found = std::ranges::find(
            entries_, handle, [](const Entry& entry) { return entry.packet.handle; });
        const auto place = static_cast<std::size_t>(found - entries_.begin());
        entries_.erase(found, std::min(found + 1, entries_.end()));
        return place;
    }

    /// For the packet that was just popped.
    std::optional<DropReason> discards(const Copy& packet, sched::Ticks now) const {
        const bool expired = packet.traffic_class == sched::TrafficClass::deadline &&
                             packet.deadline - now <
                                 std::max<int>(packet.hops, 1) * clock_.ticks(settings_.hop_time);
        if (rule_ == "age") {
            const double limit =
                settings_.age_beta *
                std::pow(1.0 * packet.hop / packet.path_length, settings_.age_alpha) *
                packet.allowance;
            if (packet.waited + now - packet.arrival > std::round(limit)) {
                return DropReason::max_wait;
            }
        }
        if (expired &&
            (rule_ == "expired" || (rule_ == "flagged" && packet.has(Option::discard_expired)))) {
            return DropReason::expired;
        }
        if (rule_ == "wait" && now - packet.arrival > max_wait()) {
            return DropReason::max_wait;
        }
        const bool is_shed = packet.has(Option::discardable) && settings_.shed_above &&
                             size() + 1 > *settings_.shed_above;
        return is_shed ? std::optional(DropReason::shed) : std::nullopt;
    }

    sched::Ticks time_for(const Copy& packet) const {
        return settings_.rate ? wire_size(packet) * 8 * clock_.per_second /
                                    static_cast<std::int64_t>(settings_.rate->bits_per_second)
                              : 0;
    }

    std::int64_t wire_size(const Copy& packet) const {
        return std::max(packet.length + settings_.overhead, settings_.min_frame);
    }

    /// In order of arrival.
    std::vector<Copy> packets() const {
        std::vector<Copy> all;
        std::ranges::transform(entries_, std::back_inserter(all), &Entry::packet);
        return all;
    }

    const Copy& oldest() const { return entries_.front().packet; }
    std::size_t size() const { return entries_.size(); }
    bool empty() const { return entries_.empty(); }

private:
    struct Entry {
        Copy packet;
        /// Its flow's bytes, on the clock of fair queueing.
        std::int64_t finish;
    };

    sched::Ticks max_wait() const { return clock_.ticks(*settings_.max_wait); }

    /// For `a` that came later than `b`.
    bool goes_before(const Entry& later, const Entry& earlier, sched::Ticks now) const {
        const Copy& a = later.packet;
        const Copy& b = earlier.packet;
        const auto divisor = [](const Copy& p) {
            return p.has(Option::minimum_laxity) || p.hops < 1 ? 1 : p.hops;
        };
        if (policy_ == "hl") {
            return __int128_t{a.deadline - now} * divisor(b) <
                   __int128_t{b.deadline - now} * divisor(a);
        }
        if (policy_ == "fifo+") {
            return a.arrival - a.offset < b.arrival - b.offset;
        }
        return (policy_ == "ml" && a.deadline < b.deadline) || policy_ == "lifo" ||
               (policy_ == "lhf" && std::max<int>(a.hops, 1) > std::max<int>(b.hops, 1)) ||
               (policy_ == "tp" && !a.is_entering && b.is_entering) ||
               (policy_ == "dscp" && flow_of(a) > flow_of(b)) ||
               (policy_ == "wfq" && later.finish < earlier.finish);
    }

    /// Under `dscp`, its class, of which the better has the greater number.
    int flow_of(const Copy& packet) const {
        if (policy_ != "dscp" || settings_.dscp_classes.empty()) {
            return policy_ == "dscp" ? packet.dscp() : static_cast<int>(packet.flow);
        }
        const int flow = packet.dscp();
        std::map<int, int> classes{{0, -100}};
        for (int place = 0; const auto& codes : settings_.dscp_classes) {
            --place;
            std::ranges::for_each(codes, [&](int code) { classes[code] = place; });
        }
        return classes.at(classes.contains(flow) ? flow : 0);
    }

    bool is_control_;
    sched::Settings settings_;
    sched::TickRate clock_;
    std::string_view policy_;
    std::string_view rule_;
    std::vector<Entry> entries_;
    std::map<std::uint32_t, std::int64_t> finish_;
    std::int64_t served_ = 0;
};

}  // namespace hoplax::test
