#include "tools/source/traffic.hpp"

#include <numeric>

#include "dataplane/token_bucket.hpp"
#include "tools/source/random.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

/// Evenly over the trace, but in leaps, so that flows which are listed together, and likely share
/// a link, do not all fall in one busy part of it.
Duration spread_offset(Duration period, Traffic::Instance instance) {
    auto leap = static_cast<std::uint64_t>(static_cast<double>(instance.of) / std::numbers::phi);
    while (std::gcd(leap, instance.of) != 1) {
        ++leap;
    }
    return period / static_cast<std::int64_t>(instance.of) *
           static_cast<std::int64_t>(instance.index * leap % instance.of);
}

std::size_t first_packet(const Traffic& traffic, Traffic::Instance instance) {
    const Trace& trace = *traffic.trace;
    const Offset step = traffic.stagger.value_or(Offset());
    const Duration staggered =
        traffic.stagger ? step.time % trace.period() * static_cast<std::int64_t>(instance.index)
                        : spread_offset(trace.period(), instance);
    // The first seed plays the trace from its start, and each other one shifts every instance.
    const auto room = static_cast<std::uint64_t>(
        (traffic.stagger ? trace.period() : trace.period() / static_cast<std::int64_t>(instance.of))
            .count());
    const Duration shift(
        instance.seed == 1
            ? 0
            : Random(instance.seed, traffic.stagger ? 0 : instance.index).below(room));
    const auto by_time = std::ranges::lower_bound(
        trace.times, (traffic.offset.time + staggered + shift) % trace.period());
    const std::size_t count = trace.times.size();
    return (static_cast<std::size_t>(by_time - trace.times.begin()) + traffic.offset.packets +
            step.packets % count * instance.index) %
           count;
}

/// Plays whole rounds from packet `first`, going on from the start when it reaches the end.
Source replay(const std::shared_ptr<const Trace>& trace, std::size_t first,
              std::optional<std::uint64_t> rounds, std::optional<std::uint8_t> flow) {
    const std::size_t count = trace->times.size();
    const std::uint64_t end = rounds ? first + *rounds * count : ~std::uint64_t{0};
    const Duration period = trace->period();
    return [=, next = std::uint64_t{first}]() mutable -> std::optional<Emission> {
        while (flow && next != end && trace->flows[next % count] != *flow) {
            ++next;
        }
        if (next == end) {
            return std::nullopt;
        }
        const auto round = static_cast<std::int64_t>(next / count);
        const std::size_t at = next++ % count;
        return Emission{trace->times[at] - trace->times[first] + round * period, trace->sizes[at]};
    };
}

/// Each instance starts a little later than the last, or those with even gaps would send together.
Duration phase_of(const Traffic& traffic, Traffic::Instance instance) {
    if (!traffic.model.has_random_phase) {
        return from_seconds(static_cast<double>(instance.index) / static_cast<double>(instance.of) /
                            traffic.packets_per_second());
    }
    const double cycle = std::max(in_seconds(traffic.model.frame_interval) / traffic.speed,
                                  1 / traffic.packets_per_second());
    return from_seconds(Random(~instance.seed, instance.index).uniform() * cycle);
}

}  // namespace

Trace Trace::load(const TraceFile& file, Notes& notes) {
    Trace trace;
    const auto keep = [&](Duration time, std::uint32_t size, std::uint8_t flow) {
        if (trace.times.size() == max_trace_packets) {
            throw InputError("{}: a flow may have {} million packets", file.path,
                             max_trace_packets / 1'000'000);
        }
        trace.times.push_back(time);
        trace.sizes.push_back(static_cast<std::uint16_t>(std::min(size, max_payload)));
        trace.flows.push_back(flow);
    };
    trace.flow_names = read_flows(file, keep, notes);
    trace.files = file.paths();
    return trace;
}

Duration Trace::period() const {
    const Duration length = times.back();
    return length == 0s ? 1s : length + length / static_cast<std::int64_t>(times.size() - 1);
}

Offset Offset::parse(std::string_view text) {
    if (to_number(text)) {
        return {.packets = static_cast<std::uint64_t>(parse_integer(text, 0, 1'000'000'000'000))};
    }
    return {.time = parse_duration(text)};
}

Source Traffic::start(Instance instance, std::uint64_t* removed, Duration end) const {
    Source source = trace ? replay(trace, first_packet(*this, instance), rounds, trace_flow)
                          : model.start(Random(instance.seed, instance.index));
    const Duration phase = phase_of(*this, instance);
    std::optional<RateLimit> tokens;
    if (bucket) {
        tokens.emplace(bucket->packets_per_second, bucket->depth, sched::TickRate());
    }
    return Source([=, source = std::move(source), size = size,
                   speed = speed](std::span<Emission> packets) mutable {
        std::size_t kept = 0;
        for (bool has_more = true; has_more && kept < packets.size();) {
            const std::span room = packets.subspan(kept);
            const std::size_t drawn = source.fill(room);
            has_more = drawn == room.size();
            for (const Emission& packet : room.first(drawn)) {
                // From the start and not from the last packet, so that rounding never adds up.
                const Duration time =
                    phase + (speed == 1
                                 ? packet.time
                                 : nearest(static_cast<double>(packet.time.count()) / speed));
                if (!tokens || tokens->take(time.count())) {
                    packets[kept++] = {time, size.value_or(packet.size)};
                } else if (removed != nullptr && time < end) {
                    ++*removed;
                }
            }
        }
        return kept;
    });
}

double Traffic::packets_per_second() const {
    return speed * (trace ? static_cast<double>(trace->times.size()) / in_seconds(trace->period())
                          : model.packets_per_second);
}

double Traffic::mean_size() const {
    if (size || !trace) {
        return size ? *size : model.mean_size;
    }
    return std::accumulate(trace->sizes.begin(), trace->sizes.end(), 0.0) /
           static_cast<double>(trace->sizes.size());
}

}  // namespace hoplax
