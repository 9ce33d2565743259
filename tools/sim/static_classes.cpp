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

/// For each urgency, the share of the flows' traffic that is more urgent.
std::map<double, double> shares_ahead(const ByUrgency& flows) {
    std::map<double, double> shares;
    double all = 0;
    for (const auto& [urgency, alike] : flows) {
        shares[urgency] = all;
        for (const Scenario::Flow* flow : alike) {
            all += bytes_per_second(*flow);
        }
    }
    for (auto& [urgency, share] : shares) {
        share /= all;
    }
    return shares;
}

void share_out(const ByUrgency& flows, int classes, double urgent_share) {
    for (const auto& [urgency, share] : shares_ahead(flows)) {
        const auto place = static_cast<int>(std::min(share / urgent_share, 1.0) * (classes - 1));
        for (Scenario::Flow* flow : flows.at(urgency)) {
            flow->dscp = classes - 1 - place;
        }
    }
}

void limit_waits(Scenario& scenario, const StaticClasses& rule) {
    std::map<int, ByUrgency> classes;
    for (Scenario::Flow& flow : scenario.flows) {
        classes[flow.dscp][mean_slack(scenario, flow)].push_back(&flow);
    }
    std::map<int, double> medians;
    for (const auto& [dscp, flows] : classes) {
        for (const auto& [slack, share] : shares_ahead(flows)) {
            medians[dscp] = share <= 0.5 ? std::max(slack, 0.0) : medians[dscp];
        }
    }
    for (Scenario::Flow& flow : scenario.flows) {
        if (const auto factor = flow.dscp == 0 ? rule.wait_limit : rule.urgent_wait_limit) {
            flow.wait_limit = from_seconds(*factor * medians.at(flow.dscp));
        }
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

void give_classes(Scenario& scenario, const StaticClasses& rule) {
    const int classes = classes_by_slack(rule);
    ByUrgency rest;
    for (Scenario::Flow& flow : scenario.flows) {
        if (const auto rank = rule.ahead.find(flow.name); rank != rule.ahead.end()) {
            flow.dscp = classes + rank->second;
        } else {
            const std::size_t hops = rule.divides_by_hops ? flow.paths.front().size() - 1 : 1;
            rest[mean_slack(scenario, flow) / static_cast<double>(hops)].push_back(&flow);
        }
    }
    share_out(rest, classes, rule.urgent_share);
    for (Scenario::Link& link : scenario.links) {
        link.queue.dscp_classes = {};
    }
}

std::string classes_text(const StaticClasses& rule) {
    std::string words;
    for (const auto& [rank, names] : names_by_rank(rule)) {
        words += fmt::format("a class for {}, then ", fmt::join(names, " and "));
    }
    if (classes_by_slack(rule) == 1) {
        return words + (rule.ahead.empty() ? "one class" : "one for the rest");
    }
    return words + fmt::format("{} classes by slack{}, with {:g}% of their traffic in the last",
                               classes_by_slack(rule), rule.divides_by_hops ? " per hop" : "",
                               100 * (1 - rule.urgent_share));
}

}  // namespace

void StaticClasses::apply(Scenario& scenario) const {
    for (Scenario::Link& link : scenario.links) {
        link.queue.policy = sched::policy_named(sched::DscpPriority::name).value();
        link.queue.discard = sched::Discard::flagged;
        link.queue.hop_time = {};
    }
    for (Scenario::Flow& flow : scenario.flows) {
        flow.marking = {.deadline = flow.marking.deadline, .with_option = false};
        flow.since = std::nullopt;
    }
    if (!keeps_own) {
        give_classes(scenario, *this);
    }
    limit_waits(scenario, *this);
}

std::string StaticClasses::text() const {
    std::string words = keeps_own ? "the scenario's own classes" : classes_text(*this);
    words += wait_limit
                 ? fmt::format("; the default class waits at most {:g} times its median slack",
                               *wait_limit)
                 : "; the default class has no limit on waiting";
    return words + (urgent_wait_limit
                        ? fmt::format(", and the others {:g} times theirs", *urgent_wait_limit)
                        : "");
}

}  // namespace hoplax
