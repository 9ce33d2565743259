#pragma once

#include <stop_token>

#include "control/api/client.hpp"
#include "control/streams/request.hpp"
#include "tools/lab/network.hpp"
#include "tools/scenario/calls.hpp"

namespace hoplax {

/// Starts and ends a lab's calls in real time. Each is a flow with a socket of its own, and one
/// that reserves asks its host's hoplaxd, as any program would.
class LabCallers {
public:
    explicit LabCallers(const Scenario& scenario);

    /// The scenario's, with one for each call.
    const std::vector<Scenario::Member>& members() const { return members_; }

    /// If the member is a call, its flow sends only while that lasts.
    void take_over(const Scenario::Member& member, OutFlow& flow);

    /// From `start` until the scenario's end.
    std::vector<CallCounts> run(const LabNetwork& network, WallTime start,
                                const std::stop_token& stop);

private:
    struct Caller {
        Call call;
        OutFlow* flow = nullptr;
        std::optional<streams::Request> request;
        bool is_admitted = false;
        /// For its answer. That is no part of its length.
        Duration waited{};
        /// Of its holding time.
        Duration done{};
        Duration next_question{};
    };

    /// Returns whether it goes on.
    bool attend(Caller& caller, Duration now, Duration since);
    bool follow_answer(Caller& caller, Duration now);
    void hang_up(const Caller& caller) const;
    Client daemon_of(const Caller& caller) const;

    const Scenario& scenario_;
    const LabNetwork* network_ = nullptr;
    /// By their arrival.
    std::vector<Caller> callers_;
    std::map<const Scenario::Flow*, std::vector<Caller*>> of_flow_;
    std::vector<Scenario::Member> members_;
    CallLedger ledger_;
};

}  // namespace hoplax
