#include "tools/sim/scoreboard.hpp"

namespace hoplax::netsim {
namespace {

std::optional<std::string> note_on_long_paths(const std::deque<Stream>& streams) {
    const auto spare = [](const Stream& stream) {
        return stream.flow.marking.deadline - stream.entrance.fixed_delay;
    };
    const auto count = std::ranges::count_if(
        streams, [&](const Stream& stream) { return spare(stream) < Duration(); });
    if (count == 0) {
        return std::nullopt;
    }
    const Stream& worst = *std::ranges::min_element(streams, {}, spare);
    return fmt::format(
        "the path is longer than the deadline for {} of the flows: one of {} takes {:.3g} ms with "
        "no queue, and has {}",
        count, worst.flow.name, in_milliseconds(worst.entrance.fixed_delay),
        duration_text(worst.flow.marking.deadline));
}

}  // namespace

Scoreboard::Scoreboard(const Scenario& scenario, Keeps keeps)
    : scenario_(scenario),
      keeps_(keeps),
      links_(keeps == Keeps::delays ? scenario.link_figures() : std::vector<LinkFigures>()) {}

End Scoreboard::end_for(const Scenario::Flow& flow, const std::string& name,
                        const Scenario::Path& path) {
    const std::string suffix = scenario_.suffix_for(flow, path);
    End end{nullptr, means_[flow.name + suffix]};
    if (keeps_ == Keeps::delays) {
        end.record = &recorder_.flow(extended_name(name, suffix));
        end.record->sends_budgets = flow.marking.has_budget() && !flow.since;
        end.record->codec = flow.codec;
    }
    return end;
}

void Scoreboard::note_birth(SimulatedPacket& packet) {
    Stream& stream = *packet.stream;
    packet.serial = packet.number = stream.started++;
    packet.batch = BatchMeans::batches;
    const Duration measured = Duration(packet.born) - scenario_.warmup;
    if (measured.count() < 0) {
        return;
    }
    while (measured * std::int64_t{BatchMeans::batches} >=
           (scenario_.duration - scenario_.warmup) * (batch_ + 1)) {
        ++batch_;
    }
    packet.number = stream.sent++;
    packet.batch = static_cast<std::size_t>(batch_);
    for (const End& end : stream.ends) {
        end.means.add_sent(packet.batch);
    }
}

void Scoreboard::note_departure(const SimulatedPacket& packet, sched::Ticks now) {
    if (keeps_ == Keeps::delays && packet.is_measured()) {
        LinkFigures& link = links_[packet.branch->link->place];
        const sched::Ticks wait = now - packet.arrival;
        ++link.sent;
        link.made_late +=
            packet.waited > packet.slack && packet.waited - wait <= packet.slack ? 1 : 0;
        link.total_wait += Duration(wait);
        link.max_wait = std::max(link.max_wait, Duration(wait));
    }
}

void Scoreboard::note_drop(const SimulatedPacket& packet, DropReason reason) {
    if (packet.fragments > 1) {
        lose_beyond(*packet.branch, packet);
    }
    if (!packet.is_measured()) {
        return;
    }
    ++drops_[reason];
    missed_ += packet.fragments == 1 ? 1 : 0;
    if (keeps_ == Keeps::delays) {
        ++links_[packet.branch->link->place].dropped;
    }
}

void Scoreboard::note_arrival(End& end, const SimulatedPacket& packet, sched::Ticks now) {
    if ((packet.fragments > 1 && !completes(end, packet, false)) || !packet.is_measured()) {
        return;
    }
    const bool is_on_time = now - packet.born <= packet.allowance;
    end.means.add_arrival(packet.batch, is_on_time, packet.waited);
    missed_ += is_on_time ? 0 : 1;
    if (end.record == nullptr) {
        return;
    }
    const Marking& marking = packet.stream->entrance.marking;
    std::optional<Budget> left = packet.time.budget;
    if (left) {  // or else the path's delay would count as time in routers
        *left += saturated_budget(marking.time_allowed()) - marking.budget();
    }
    const WallTime sent(Duration(packet.born));
    end.record->add({packet.number, sent, WallTime(Duration(now)), sent + marking.deadline, 0,
                     std::nullopt, left});
    end.record->waits.push_back(packet.waited);
}

bool Scoreboard::completes(End& end, const SimulatedPacket& packet, bool is_lost) {
    End::Partial& so_far = end.partial[packet.serial];
    is_lost = so_far.is_lost |= is_lost;
    if (++so_far.fragments != packet.fragments) {
        return false;
    }
    end.partial.erase(packet.serial);
    return !is_lost;
}

void Scoreboard::lose_beyond(const Branch& branch, const SimulatedPacket& packet) {
    if (branch.end != nullptr) {
        completes(*branch.end, packet, true);
    }
    for (const Branch& next : branch.next) {
        lose_beyond(next, packet);
    }
}

BatchMeans Scoreboard::total() const {
    BatchMeans all;
    for (const auto& [name, means] : means_) {
        all.add(means);
    }
    return all;
}

Misses Scoreboard::misses() const {
    Misses misses{total().missed()};
    for (const auto& [name, means] : means_) {
        misses.by_name.push_back(means.missed());
    }
    return misses;
}

RunSummary Scoreboard::summary(const std::string& name, const std::deque<Stream>& streams) {
    for (const Stream& stream : streams) {
        for (const End& end : stream.ends) {
            end.record->stated_sent = stream.sent;
        }
    }
    RunSummary run = summarise_experiment(name, std::move(recorder_));
    for (FlowSummary& flow : run.flows) {
        means_[flow.name].annotate(flow);
    }
    total().annotate(run.total);
    run.links = std::move(links_);
    run.places = scenario_.places;
    if (const auto note = note_on_long_paths(streams)) {
        run.notes.push_back(*note);
    }
    for (const auto& [reason, packets] : drops_) {
        run.notes.push_back(
            fmt::format("{} packets were dropped as {}", packets, text_of(reason).name));
    }
    if (!scenario_.transfers.empty()) {
        run.notes.emplace_back(
            "the simulator has no TCP, so the links had less to carry than in the lab");
    }
    if (trimmed_ != 0) {
        run.notes.push_back(fmt::format("{} packets were trimmed", trimmed_));
    }
    return run;
}

}  // namespace hoplax::netsim
