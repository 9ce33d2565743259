#include "tools/sim/call_admission.hpp"

#include <utility>

namespace hoplax {

void CallAdmission::CallClock::set_pace(Duration now, double pace) {
    if (pace != stretches_.back().pace) {
        stretches_.push_back({now, reading_at(now), pace});
    }
}

Duration CallAdmission::CallClock::reading_at(Duration now) const {
    const Stretch& last = stretches_.back();
    return last.reading + nearest(static_cast<double>((now - last.start).count()) * last.pace);
}

Duration CallAdmission::CallClock::time_of(Duration reading) const {
    const Stretch& its =
        *(std::ranges::upper_bound(stretches_, reading, {}, &Stretch::reading) - 1);
    return its.start + nearest(static_cast<double>((reading - its.reading).count()) / its.pace);
}

CallAdmission::CallAdmission(const Scenario& scenario) : scenario_(scenario), ledger_(scenario) {
    for (const Scenario::Link& link : scenario.links) {
        links_.push_back({streams::Admission(link.reservable ? link.reservable->of(link.queue.rate)
                                                             : std::nullopt)});
    }
    for (const Scenario::Flow& flow : scenario.flows) {
        if (flow.is_called()) {
            groups_[&flow].hops = hops_of(flow);
        }
        if (flow.stream && flow.stream->is_elastic()) {
            for (const Hop& hop : groups_[&flow].hops) {
                links_[hop.link].flows.push_back(&flow);
            }
        }
    }
    for (const Call& call : draw_calls(scenario)) {
        if (call.arrives > changed_at_) {  // streams that last all the run come at once
            end_calls_until(call.arrives);
        }
        offer(call);
    }
    end_calls_until(scenario.duration);
    for (auto& [flow, group] : groups_) {
        for (; !group.carried.empty(); group.carried.pop()) {
            const Carried& one = group.carried.top();
            ledger_.note_carried(one.call, scenario.duration,
                                 group.clock.reading_at(scenario.duration) - one.span.start, false);
        }
    }
}

std::vector<CallAdmission::Hop> CallAdmission::hops_of(const Scenario::Flow& flow) const {
    const Scenario::Path& path = flow.paths.front();
    std::vector<Hop> hops;
    for (std::size_t node = path.size() - 1; flow.stream && node > 0; --node) {
        for (const std::size_t link :
             scenario_.links.with_parents(scenario_.link_between(path[node - 1], path[node]))) {
            const sched::Framing framing(scenario_.links[link].queue);
            hops.push_back({link, streams::Demand::of(*flow.stream, flow.family, framing)});
        }
    }
    return hops;
}

void CallAdmission::offer(const Call& call) {
    Group& group = groups_.at(call.flow);
    for (auto hop = group.hops.begin(); hop != group.hops.end(); ++hop) {
        if (!links_[hop->link].admission.admit(hop->demand)) {
            release({group.hops.begin(), hop});
            ledger_.note_refusal(call, scenario_.nodes[scenario_.links[hop->link].from]);
            return;
        }
    }
    changed_.insert(call.flow);
    changed_at_ = call.arrives;
    const Duration start = group.clock.reading_at(call.arrives);
    const Carried carried{call, {start, start + call.holding}, take_line(group)};
    group.lines[carried.line].push_back(carried.span);
    group.carried.push(carried);
}

std::size_t CallAdmission::take_line(Group& group) {
    if (!group.free_lines.empty()) {
        return group.free_lines.extract(group.free_lines.begin()).value();
    }
    if (++lines_ > 2 * Scenario::max_flows) {
        throw InputError("over {} calls would go on at once, which is the limit", lines_ - 1);
    }
    group.lines.emplace_back();
    return group.lines.size() - 1;
}

void CallAdmission::end_calls_until(Duration time) {
    for (set_paces(); !ends_.empty() && ends_.begin()->first <= time; set_paces()) {
        const auto [now, flow] = *ends_.begin();
        Group& group = groups_.at(flow);
        const Carried& ended = group.carried.top();
        ledger_.note_carried(ended.call, now, ended.call.holding, true);
        group.free_lines.insert(ended.line);
        group.carried.pop();
        release(group.hops);
        changed_.insert(flow);
        changed_at_ = now;
    }
}

void CallAdmission::release(std::span<const Hop> hops) {
    for (const Hop& hop : hops) {
        links_[hop.link].admission.release(hop.demand);
    }
}

void CallAdmission::set_paces() {
    std::vector<const Scenario::Flow*> touched(changed_.begin(), changed_.end());
    for (const Scenario::Flow* flow : std::exchange(changed_, {})) {
        for (const Hop& hop : groups_.at(flow).hops) {
            Link& link = links_[hop.link];
            if (const double level = link.admission.level();
                std::exchange(link.level, level) != level) {
                touched.insert(touched.end(), link.flows.begin(), link.flows.end());
            }
        }
    }
    for (const Scenario::Flow* flow : touched) {
        set_pace(*flow);
    }
}

void CallAdmission::set_pace(const Scenario::Flow& flow) {
    Group& group = groups_.at(&flow);
    if (flow.stream && flow.stream->is_elastic()) {
        Rate granted = flow.stream->rate;
        for (const Hop& hop : group.hops) {
            const Link& link = links_[hop.link];
            granted =
                std::min(granted, link.admission.rate_at(link.level, *flow.stream, hop.demand));
        }
        group.clock.set_pace(changed_at_, flow.stream->pace_at(granted));
    }
    const Duration end =
        group.carried.empty() ? Duration::max() : group.clock.time_of(group.carried.top().span.end);
    if (end != group.next_end) {
        ends_.erase({std::exchange(group.next_end, end), &flow});
        ends_.emplace(end, &flow);
    }
}

std::vector<Scenario::Member> CallAdmission::members() const {
    std::map<const Scenario::Flow*, std::size_t> lines;
    for (const auto& [flow, group] : groups_) {
        lines[flow] = group.lines.size();
    }
    return scenario_.members(lines);
}

Source CallAdmission::source_of(const Scenario::Member& member) const {
    Source plain = member.flow->traffic.start(member.instance);
    if (!member.flow->is_called()) {
        return plain;
    }
    const Group& group = groups_.at(member.flow);
    // Each call goes on with the line's traffic from where the one before has left it.
    return [plain = std::move(plain), &clock = group.clock, used = Duration(),
            spans = member.place < group.lines.size()
                        ? std::span(group.lines[member.place])
                        : std::span<const Span>()]() mutable -> std::optional<Emission> {
        const std::optional<Emission> packet = plain();
        for (; packet && !spans.empty(); spans = spans.subspan(1)) {
            const auto [start, end] = spans.front();
            if (packet->time - used < end - start) {
                return Emission{clock.time_of(start + packet->time - used), packet->size};
            }
            used += end - start;
        }
        return std::nullopt;
    };
}

}  // namespace hoplax
