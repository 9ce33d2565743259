#include "tools/load/generator.hpp"

#include <rte_mbuf.h>

#include <random>
#include <utility>

namespace hoplax::loadgen {
namespace {

using namespace std::chrono_literals;

Duration end_of_schedule(const Mix& mix) {
    return mix.is_paced ? mix.duration : mix.unpaced_end;
}

}  // namespace

Generator::Generator(const Mix& mix, std::span<const FirstHop> first_hops, Port& port)
    : port_(port),
      timetable_(start_sources(mix), mix.offered().packets_per_second, end_of_schedule(mix)),
      first_id_(std::random_device()()),
      warm_up_(mix.warm_up),
      // What is behind at the end gets a little longer.
      end_(mix.duration + (mix.is_paced ? 100ms + mix.duration / 50 : 0s)) {
    for (std::size_t i = 0; i < mix.groups.size(); ++i) {
        writers_.emplace_back(mix.groups[i], first_hops[i]);
    }
    totals_.flows = mix.flows();
    totals_.is_paced = mix.is_paced;
    totals_.offered = mix.offered();
}

Generator::~Generator() {
    rte_pktmbuf_free_bulk(mbufs_.data(), mbufs_.size());
}

std::vector<Source> Generator::start_sources(const Mix& mix) {
    constexpr std::size_t first_port = 16'384;
    std::vector<Source> sources;
    for (std::size_t group = 0; group < mix.groups.size(); ++group) {
        for (std::size_t member = 0; member < mix.groups[group].count; ++member) {
            sources.push_back(
                mix.groups[group].start(member, &totals_.removed, end_of_schedule(mix)));
            flows_.push_back(
                {0, static_cast<std::uint32_t>(group),
                 static_cast<std::uint16_t>(first_port + flows_.size() % (0x1'0000 - first_port))});
        }
    }
    return sources;
}

inline bool Generator::is_measured(const Timetable::Due& due) const {
    return due.flow < totals_.flows && (totals_.is_paced ? due.time : elapsed_) >= warm_up_;
}

/// Cross traffic goes as the first flow's warm-up, so that no receiver takes it for a flow.
void Generator::write_waiting(WallTime now) {
    std::array<Flow, packets_at_once> flows;
    std::ranges::transform(waiting_, flows.begin(),
                           [this](const Timetable::Due& due) { return flows_[due.flow]; });
    std::uint32_t highest = 0;
    for (std::size_t i = 0; i < waiting_.size(); ++i) {
        const Timetable::Due due = waiting_[i];
        FrameWriter& writer = writers_[flows[i].group];
        const bool measured = is_measured(due);
        const auto payload = std::clamp(due.size, writer.least_payload(), writer.most_payload());
        const auto serial = static_cast<std::uint32_t>(totals_.packets + i);
        highest = std::max(highest, flows[i].sent);
        written_[i] = {payload, static_cast<std::uint16_t>(writer.wire_size_of(payload))};
        rte_mbuf& mbuf = *mbufs_[i];
        mbuf.pkt_len = mbuf.data_len =
            writer.write(rte_pktmbuf_mtod(&mbuf, std::uint8_t*),
                         {measured ? wire::Kind::data : wire::Kind::warm_up,
                          id_of(due.flow < totals_.flows ? due.flow : 0),
                          measured ? flows_[due.flow].sent++ : serial, flows[i].source_port,
                          payload, static_cast<std::uint16_t>(serial)},
                         now);
    }
    totals_.ran_out_of_numbers = highest >= ~std::uint32_t{2 * packets_at_once};
}

bool Generator::send(WallTime now) {
    const Duration before = std::exchange(elapsed_, now - start_);
    if (elapsed_ >= end_ || totals_.ran_out_of_numbers) {
        totals_.gave_up = elapsed_ >= end_ && !(waiting_.empty() && timetable_.is_over());
        return false;
    }
    if (!waiting_.empty()) {
        totals_.held_back += elapsed_ - before;
    } else {
        waiting_ = timetable_.take(totals_.is_paced || elapsed_ < 0s ? elapsed_ : Duration::max(),
                                   packets_at_once);
        if (waiting_.empty()) {
            totals_.elapsed = totals_.is_paced ? totals_.elapsed : elapsed_;  // with the last burst
            return !timetable_.is_over();
        }
    }
    if (mbufs_.empty() &&
        rte_pktmbuf_alloc_bulk(port_.pool(), mbufs_.data(), waiting_.size()) != 0) {
        return true;
    }
    mbufs_.resize(waiting_.size());
    write_waiting(now);
    const std::size_t taken = port_.transmit(mbufs_);
    account_for(waiting_.first(taken));
    // The rest are written anew at the next try, so that each has the time at which it left.
    waiting_ = waiting_.subspan(taken);
    std::shift_left(mbufs_.begin(), mbufs_.end(), static_cast<std::ptrdiff_t>(taken));
    mbufs_.resize(waiting_.size());
    for (const Timetable::Due& due : waiting_) {
        flows_[due.flow].sent -= is_measured(due) ? 1 : 0;
    }
    return true;
}

void Generator::account_for(std::span<const Timetable::Due> sent) {
    if (sent.empty()) {
        return;
    }
    std::uint32_t bytes = 0;
    std::uint32_t wire_bytes = 0;
    for (std::size_t i = 0; i < sent.size(); ++i) {
        const auto [payload, wire_size] = written_[i];
        bytes += payload;
        wire_bytes += wire_size;
        if (payload != sent[i].size) [[unlikely]] {
            ++(payload > sent[i].size ? totals_.padded : totals_.cut);
        }
    }
    for (const Timetable::Due& due : sent.first(totals_.is_paced ? sent.size() : 0)) {
        totals_.lateness.add((elapsed_ - due.time).count());
        totals_.max_lateness = std::max(totals_.max_lateness, elapsed_ - due.time);
    }
    totals_.packets += sent.size();
    totals_.bytes += bytes;
    totals_.wire_bytes += wire_bytes;
    totals_.scheduled = sent.back().time;
    totals_.elapsed = elapsed_;
}

}  // namespace hoplax::loadgen
