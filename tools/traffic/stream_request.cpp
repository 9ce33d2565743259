#include "tools/traffic/stream_request.hpp"

#include <cmath>
#include <utility>

#include "text/table.hpp"

namespace hoplax {
namespace {

using streams::Spec;

/// The first packets of some traffic, as the first router will count them.
class TrafficSample {
public:
    TrafficSample(const Traffic& traffic, std::uint32_t headers, std::uint32_t least_payload) {
        const std::size_t most =
            traffic.trace ? std::min<std::size_t>(traffic.trace->times.size() + 1, 1 << 20)
                          : 20'000;
        const double seconds = 10 * static_cast<double>(most) / traffic.packets_per_second();
        const Source source = traffic.start({});
        double bytes = 0;
        for (auto packet = source();
             packet && packets_.size() < most && in_seconds(packet->time) < seconds;
             packet = source()) {
            packet->size = headers + std::max(packet->size, least_payload);
            bytes += packets_.emplace_back(*packet).size;
        }
        mean_size_ = packets_.empty()
                         ? headers
                         : static_cast<std::uint32_t>(bytes / static_cast<double>(packets_.size()));
    }

    std::uint32_t mean_size() const { return mean_size_; }
    std::uint32_t greatest_size() const {
        return packets_.empty() ? mean_size_ : std::ranges::max(packets_, {}, &Emission::size).size;
    }

    /// The least rate that carries it, and no less than its mean.
    double needed_rate() const {
        const auto highest = static_cast<double>(Spec::highest_rate.bits_per_second);
        double low = mean_rate();
        double high = low;
        while (!fits(high) && high < highest) {
            low = std::exchange(high, 2 * high);
        }
        while (high > 1.005 * low) {
            const double middle = (low + high) / 2;
            (fits(middle) ? high : low) = middle;
        }
        return high;
    }

private:
    double charge(const Emission& packet) const { return std::max(packet.size, mean_size_); }

    double mean_rate() const {
        const auto lowest = static_cast<double>(Spec::lowest_rate.bits_per_second);
        if (packets_.empty() || packets_.back().time == packets_.front().time) {
            return lowest;
        }
        double bytes = 0;
        for (const Emission& packet : std::span(packets_).first(packets_.size() - 1)) {
            bytes += charge(packet);
        }
        return std::max(8 * bytes / in_seconds(packets_.back().time - packets_.front().time),
                        lowest);
    }

    /// In half of the bucket. The other half is for the sender's own lateness.
    bool fits(double rate) const {
        const double depth = Spec::deepest_bucket({static_cast<std::uint64_t>(rate)}) / 2.0;
        double owed = 0;
        Duration last{};
        return std::ranges::all_of(packets_, [&](const Emission& packet) {
            const double paid =
                in_seconds(packet.time - std::exchange(last, packet.time)) * rate / 8;
            owed = std::max(owed - paid, 0.0) + charge(packet);
            return owed <= depth + 0.5;
        });
    }

    std::vector<Emission> packets_;
    std::uint32_t mean_size_ = 0;
};

}  // namespace

Rate with_clock_margin(double bits_per_second) {
    return {static_cast<std::uint64_t>(std::llround(1.01 * bits_per_second))};
}

Spec StreamRequest::spec_for(const Traffic& traffic, Family family, const Marking& marking) const {
    const TrafficSample sample(traffic, wire::ip_overhead(family, false),
                               traffic.size ? 0 : marking.least_payload());
    Spec spec = spec_for(with_clock_margin(sample.needed_rate()), sample.mean_size(), marking);
    spec.max_packet_size = static_cast<std::uint16_t>(std::min(sample.greatest_size(), 0xffffU));
    return spec;
}

Spec StreamRequest::spec_for(Rate needed, std::uint32_t packet_size, const Marking& marking) const {
    const Rate full = std::clamp(rate.value_or(needed), Spec::lowest_rate, Spec::highest_rate);
    const Rate lowest = std::max(least.value_or(Portion()).of(full).value(), Spec::lowest_rate);
    if (lowest > full) {
        throw InputError("the least rate is above the stream's full rate, which is {}",
                         bit_rate(static_cast<double>(full.bits_per_second)));
    }
    if (marking.deadline > Spec::longest_delay) {
        throw InputError("a stream's deadline is at most {}", duration_text(Spec::longest_delay));
    }
    return {.rate = full,
            .least = lowest,
            .burst = Spec::deepest_bucket(full),
            .packet_size = static_cast<std::uint16_t>(std::min<std::uint32_t>(packet_size, 0xffff)),
            .delay = marking.time_allowed(),
            .timing = marking.timing,
            .flags = marking.flags,
            .path_delay = marking.path_delay};
}

}  // namespace hoplax
