#include "tools/lab/callers.hpp"

#include <list>
#include <thread>
#include <utility>

#include "ipopt/short_ntp.hpp"
#include "text/json.hpp"
#include "tools/traffic/reservations.hpp"

namespace hoplax {

using namespace std::chrono_literals;

LabCallers::LabCallers(const Scenario& scenario) : scenario_(scenario), ledger_(scenario) {
    for (const Call& call : draw_calls(scenario)) {
        callers_.push_back({call});
    }
    std::map<const Scenario::Flow*, std::size_t> lines;
    for (Caller& caller : callers_) {
        of_flow_[caller.call.flow].push_back(&caller);
        ++lines[caller.call.flow];
    }
    members_ = scenario.members(lines);
}

void LabCallers::take_over(const Scenario::Member& member, OutFlow& flow) {
    if (!member.flow->is_called()) {
        return;
    }
    flow.pace = 0;
    const std::vector<Caller*>& callers = of_flow_[member.flow];
    if (member.place >= callers.size()) {
        return;  // no call comes in so short a run
    }
    Caller& caller = *callers[member.place];
    caller.flow = &flow;
    flow.follow_pace(caller.call.arrives);
    if (member.flow->stream) {
        flow.marking.with_option = false;
        flow.marking.follows_path = false;
        caller.request = stream_request(flow.socket.get(), flow.to, "", *member.flow->stream);
        caller.request->spec.path_delay = flow.marking.path_delay;
    }
}

std::vector<CallCounts> LabCallers::run(const LabNetwork& network, WallTime start,
                                        const std::stop_token& stop) {
    network_ = &network;
    std::list<Caller*> active;
    auto next = callers_.begin();
    Duration now{};
    while (!callers_.empty() && now < scenario_.duration && !stop.stop_requested()) {
        std::this_thread::sleep_for(4ms);
        const Duration before = std::exchange(now, wall_now() - start);
        for (; next != callers_.end() && next->call.arrives <= now; ++next) {
            active.push_back(&*next);
        }
        active.remove_if([&](Caller* caller) { return !attend(*caller, now, now - before); });
    }
    for (const Caller* caller : active) {
        if (caller->is_admitted) {
            ledger_.note_carried(caller->call, now - caller->waited, caller->done, false);
        }
    }
    return ledger_.counts;
}

bool LabCallers::attend(Caller& caller, Duration now, Duration since) {
    if (!caller.is_admitted) {
        caller.waited = now - caller.call.arrives;
    }
    caller.done += nearest(static_cast<double>(since.count()) * caller.flow->pace);
    if (caller.is_admitted && caller.done >= caller.call.holding) {
        ledger_.note_carried(caller.call, now - caller.waited, caller.done, true);
        hang_up(caller);
        return false;
    }
    if (!caller.request) {
        caller.is_admitted = true;
        caller.flow->pace = 1;
        return true;
    }
    return now < caller.next_question || follow_answer(caller, now);
}

bool LabCallers::follow_answer(Caller& caller, Duration now) {
    using State = streams::Outcome::State;
    const streams::Spec& spec = caller.request->spec;
    const streams::Outcome outcome =
        streams::outcome_in(daemon_of(caller).ask(caller.request->json()));
    if (outcome.state == State::pending) {
        caller.next_question = now + (now - caller.call.arrives) / 4;
        return true;
    }
    if (CallCounts* counts = ledger_.counts_of(caller.call);
        counts != nullptr && !caller.is_admitted) {
        counts->slowest_answer = std::max(counts->slowest_answer, {caller.waited});
    }
    if (outcome.state == State::admitted) {
        caller.is_admitted = true;
        caller.flow->pace = spec.pace_at(outcome.granted);
    } else if (!caller.is_admitted) {
        ledger_.note_refusal(caller.call, outcome.refusal
                                              ? network_->name_at(outcome.refusal->router)
                                              : "no answer");
        hang_up(caller);
    }
    caller.next_question = spec.is_elastic() ? now + 100ms : Duration::max();
    return caller.is_admitted;
}

void LabCallers::hang_up(const Caller& caller) const {
    caller.flow->pace = 0;
    caller.flow->is_over = true;
    if (caller.request) {
        daemon_of(caller).ask(streams::release_json(caller.request->key));
    }
}

Client LabCallers::daemon_of(const Caller& caller) const {
    return Client(network_->daemon_socket(caller.call.flow->source()));
}

}  // namespace hoplax
