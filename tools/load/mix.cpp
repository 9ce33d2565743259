#include "tools/load/mix.hpp"

#include <cmath>
#include <utility>

#include "tools/report/summary.hpp"

namespace hoplax::loadgen {
namespace {

Throughput offered_by_each(const FlowGroup& group, bool is_tagged) {
    const Traffic& traffic = group.traffic;
    const auto bits_of = [&](double payload) {
        return 8.0 * wire_size(wire::ip_overhead(group.to.family(), group.marking.with_option) +
                                   std::max<std::uint32_t>(std::lround(payload),
                                                           group.marking.least_payload()),
                               is_tagged);
    };
    double share = 1;
    double mean_bits = bits_of(traffic.mean_size());
    if (traffic.trace) {
        const Trace& trace = *traffic.trace;
        double packets = 0;
        double bits = 0;
        for (std::size_t i = 0; i < trace.sizes.size(); ++i) {
            if (trace.flows[i] == traffic.trace_flow.value_or(trace.flows[i])) {
                ++packets;
                bits += bits_of(traffic.size.value_or(trace.sizes[i]));
            }
        }
        share = packets / static_cast<double>(trace.sizes.size());
        mean_bits = bits / std::max(packets, 1.0);
    }
    double rate = share * traffic.packets_per_second();
    rate = traffic.bucket ? std::min(rate, traffic.bucket->packets_per_second) : rate;
    return {rate, rate * mean_bits};
}

void speed_up(Traffic& traffic, double factor) {
    traffic.speed *= factor;
    if (traffic.bucket) {
        traffic.bucket->packets_per_second *= factor;
    }
}

}  // namespace

std::string FlowGroup::name_of(std::size_t member) const {
    return is_numbered ? member_name(name, namesakes + member) : name;
}

Source FlowGroup::start(std::size_t member, std::uint64_t* removed, Duration end) const {
    return traffic.start({first.seed, first.index + member, first.of}, removed, end);
}

void Mix::number_flows() {
    const std::size_t all = flows();
    std::size_t before = 0;
    std::map<std::string_view, std::size_t> of_name;
    for (FlowGroup& group : groups) {
        group.namesakes = std::exchange(of_name[group.name], of_name[group.name] + group.count);
        if (!group.is_measured) {
            group.first = {~seed, 0, group.count};
        } else if (group.traffic.trace_flow) {  // it keeps its times among the trace's others
            group.first = {seed, 0, group.count};
        } else {
            group.first = {seed, std::exchange(before, before + group.count), all};
        }
    }
}

std::size_t Mix::flows() const {
    std::size_t all = 0;
    for (const FlowGroup& group : groups) {
        all += group.is_measured ? group.count : 0;
    }
    return all;
}

Throughput Mix::offered() const {
    Throughput all;
    for (const FlowGroup& group : groups) {
        const Throughput each = offered_by_each(group, is_tagged);
        all.packets_per_second += static_cast<double>(group.count) * each.packets_per_second;
        all.bits_per_second += static_cast<double>(group.count) * each.bits_per_second;
    }
    return all;
}

Mix Mix::faster(double factor) const {
    Mix changed = *this;
    for (FlowGroup& group : changed.groups) {
        speed_up(group.traffic, factor);
    }
    return changed;
}

Mix Mix::with_flows_times(double factor) const {
    Mix changed = *this;
    for (FlowGroup& group : changed.groups) {
        if (group.is_measured) {
            group.count = std::max(std::lround(factor * static_cast<double>(group.count)), 1L);
        } else {
            speed_up(group.traffic, factor);
        }
    }
    changed.number_flows();
    return changed;
}

Mix Mix::unpaced() const {
    Mix changed = faster(max_packets_per_second / offered().packets_per_second);
    changed.is_paced = false;
    return changed;
}

Mix mix_of(const Scenario& scenario) {
    Mix mix{.seed = scenario.seed, .duration = scenario.duration, .warm_up = scenario.warmup};
    for (const Scenario::Flow& flow : scenario.flows) {
        FlowGroup& group = mix.groups.emplace_back(
            FlowGroup{flow.name, flow.count, flow.traffic, flow.marking, flow.dscp});
        group.marking.follows_path = false;
        group.path_delay_scale = flow.path_delay_scale;
    }
    mix.number_flows();
    return mix;
}

Scenario scenario_with(Scenario scenario, const Mix& mix) {
    for (std::size_t i = 0; i < scenario.flows.size(); ++i) {
        scenario.flows[i].count = mix.groups.at(i).count;
        scenario.flows[i].traffic = mix.groups[i].traffic;
        scenario.flows[i].family = mix.groups[i].to.family();
    }
    scenario.duration = mix.duration;
    scenario.warmup = mix.warm_up;
    return scenario;
}

}  // namespace hoplax::loadgen
