#include "tools/load/far_end.hpp"

#include "os/log.hpp"

namespace hoplax::loadgen {

using namespace std::chrono_literals;

FarEnd::FarEnd(Rig& rig, const Mix& mix, Generator& generator, bool sends_probes)
    : rig_(rig), generator_(generator) {
    rig.as_sender([&] {
        add_flows(mix);
        std::map<Endpoint, std::vector<SentFlow*>> by_receiver;
        for (SentFlow& flow : flows_) {
            by_receiver[flow.to].push_back(&flow);
        }
        for (const auto& [receiver, flows] : by_receiver) {
            if (!peers_.emplace_back(flows, sends_probes).greet(1s)) {
                log::warning(
                    "no `hoplax recv` or `hoplax load` answers at {}; sending all the same",
                    receiver.text());
            }
            peers_.back().warn_of_clocks();
        }
    });
}

void FarEnd::add_flows(const Mix& mix) {
    const SendPlan plan{mix.duration, mix.warm_up};
    const double packets = mix.offered().packets_per_second * in_seconds(mix.duration);
    const bool counts = mix.is_paced && packets < most_packets_to_count;
    for (const FlowGroup& group : mix.groups) {
        for (std::size_t member = 0; group.is_measured && member < group.count; ++member) {
            flows_.push_back(
                {group.name_of(member), generator_.id_of(flows_.size()), group.to, group.marking, 0,
                 counts ? count_due(group.start(member), plan, most_packets_to_count) : 0});
            if (member == 0) {
                first_of_group_.push_back(&flows_.back());
            }
        }
    }
}

void FarEnd::attend() {
    copy_counts(64);
    std::ranges::for_each(peers_, &Peer::attend);
    for (std::size_t group = 0; group < first_of_group_.size(); ++group) {
        generator_.set_hops(group, first_of_group_[group]->marking.hops);
    }
}

/// The flows take turns.
void FarEnd::copy_counts(std::size_t count) {
    for (; count != 0; --count) {
        next_copied_ = (next_copied_ + 1) % flows_.size();
        flows_[next_copied_].sent = generator_.sent_by(next_copied_);
    }
}

bool FarEnd::finish() {
    copy_counts(flows_.size());
    const SenderLateness lateness = generator_.totals().lateness_summary();
    return rig_.as_sender([&] {
        bool is_confirmed = true;
        for (Peer& peer : peers_) {
            is_confirmed &= peer.finish(3s, lateness);
        }
        return is_confirmed;
    });
}

}  // namespace hoplax::loadgen
