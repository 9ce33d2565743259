#include "tools/sim/static_classes.hpp"

#include <fmt/ranges.h>

#include "dataplane/sched/policy/list.hpp"

namespace hoplax {
namespace {

/// In seconds.
double mean_slack(const Scenario& scenario, const Scenario::Flow& flow) {
    return in_seconds(flow.marking.deadline - scenario.fixed_delay(flow) - flow.jitter);
}

double bytes_per_second(const Scenario::Flow& flow) {
    return flow.offered() * flow.traffic.packets_per_second() *
           (flow.traffic.mean_size() + flow.headers());
}

/// The flows, with the most urgent first.
using ByUrgency = std::map<double, std::vector<Scenario::Flow*>>;

void share_out(const ByUrgency& flows, int classes, double urgent_share) {
    double all = 0;
    for (const auto& [urgency, alike] : flows) {
        for (const Scenario::Flow* flow : alike) {
            all += bytes_per_second(*flow);
        }
    }
    double before = 0;
    for (const auto& [urgency, alike] : flows) {
        const auto place =
            static_cast<int>(std::min(before / all / urgent_share, 1.0) * (classes - 1));
        for (Scenario::Flow* flow : alike) {
            flow->dscp = classes - 1 - place;
            before += bytes_per_second(*flow);
        }
    }
}

void limit_waits(Scenario& scenario, double factor) {
    std::map<int, double> least_slack;
    for (const Scenario::Flow& flow : scenario.flows) {
        const double slack = std::max(mean_slack(scenario, flow), 0.0);
        double& least = least_slack.try_emplace(flow.dscp, slack).first->second;
        least = std::min(least, slack);
    }
    for (Scenario::Flow& flow : scenario.flows) {
        flow.wait_limit = from_seconds(factor * least_slack.at(flow.dscp));
    }
}

std::map<int, std::vector<std::string>, std::greater<>> names_by_rank(const StaticClasses& rule) {
    std::map<int, std::vector<std::string>, std::greater<>> ranks;
    for (const auto& [name, rank] : rule.ahead) {
        ranks[rank].push_back(name);
    }
    return ranks;
}

int classes_by_slack(const StaticClasses& rule) {
    return static_cast<int>(
        std::min(rule.by_slack, StaticClasses::most - names_by_rank(rule).size()));
}

}  // namespace

void StaticClasses::apply(Scenario& scenario) const {
    for (Scenario::Link& link : scenario.links) {
        link.queue.policy = sched::policy_named(sched::DscpPriority::name).value();
        link.queue.dscp_classes = {};
        link.queue.discard = sched::Discard::flagged;
        link.queue.hop_time = {};
    }
    const int classes = classes_by_slack(*this);
    ByUrgency rest;
    for (Scenario::Flow& flow : scenario.flows) {
        flow.marking = {.deadline = flow.marking.deadline, .with_option = false};
        flow.since = std::nullopt;
        if (const auto rank = ahead.find(flow.name); rank != ahead.end()) {
            flow.dscp = classes + rank->second;
        } else {
            const std::size_t hops = divides_by_hops ? flow.paths.front().size() - 1 : 1;
            rest[mean_slack(scenario, flow) / static_cast<double>(hops)].push_back(&flow);
        }
    }
    share_out(rest, classes, urgent_share);
    if (wait_limit) {
        limit_waits(scenario, *wait_limit);
    }
}

std::string StaticClasses::text() const {
    std::string words;
    for (const auto& [rank, names] : names_by_rank(*this)) {
        words += fmt::format("a class for {}, then ", fmt::join(names, " and "));
    }
    const int classes = classes_by_slack(*this);
    words +=
        classes == 1
            ? (ahead.empty() ? "one class" : "one for the rest")
            : fmt::format("{} classes by slack{}, with {:g}% of their traffic in the last", classes,
                          divides_by_hops ? " per hop" : "", 100 * (1 - urgent_share));
    return words + (wait_limit
                        ? fmt::format(", and waits of at most {:g} times a class's least slack",
                                      *wait_limit)
                        : ", and no limit on waiting");
}

}  // namespace hoplax
