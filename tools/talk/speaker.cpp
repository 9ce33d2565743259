#include "tools/talk/speaker.hpp"

#include <utility>

#include "os/log.hpp"

namespace hoplax::talk {

using namespace std::chrono_literals;

Speaker::Speaker(const Encoding& encoding, const Member& member, const Listening& listening,
                 Ledger& ledger, Duration start)
    : reception(encoding.rate),
      player(encoding, listening.margin, start),
      encoding_(encoding),
      member_(member),
      listening_(listening),
      ledger_(ledger) {}

void Speaker::take(const RtpPacket& packet, std::int64_t samples, const Delivery& delivery) {
    constexpr std::size_t most_held = 4000;
    constexpr std::size_t least_held = 5;  // so that the first ones may swap places
    const Reception::Place place = reception.take(packet, samples != 0, delivery.arrived);
    is_relayed_ |= !packet.contributors.empty();
    delivery_ = delivery;
    packet_time_ = std::max(packet_time_, encoding_.rate.length_of(samples));
    if (!place.is_duplicate) {
        player.take({place.number, place.position, samples, packet.marker, delivery.arrived,
                     Bytes(packet.payload.begin(), packet.payload.end()),
                     deadline_at(place.position)});
    }
    const Row row{place, delivery.received, delivery.size, delivery.option};
    if (is_open_) {
        origin_ = has_relative_times_ ? origin_ : told_origin().value_or(origin_);
        log(row);
        return;
    }
    held_.push_back(row);
    if ((held_.size() >= least_held && told_origin()) || held_.size() == most_held ||
        row.received - held_.front().received > 10s) {
        open_flow();
    }
}

std::optional<WallTime> Speaker::told_origin() const {
    // Some senders have no calendar, and count from when they started.
    if (!member_.sender || std::chrono::abs(member_.sender->time - delivery_.received) > 24h) {
        return std::nullopt;
    }
    return member_.sender->time + (member_.extension ? member_.extension->hold : 0s) -
           encoding_.rate.length_of(reception.position_of(member_.sender->timestamp));
}

Duration Speaker::time_allowed() const {
    return member_.extension ? member_.extension->deadline : listening_.deadline;
}

std::optional<Duration> Speaker::deadline_at(std::int64_t position) const {
    const auto origin = listening_.plays_at_deadlines ? told_origin() : std::nullopt;
    if (!origin) {
        return std::nullopt;
    }
    const WallTime deadline = *origin + encoding_.rate.length_of(position) + time_allowed();
    return delivery_.arrived + (deadline - delivery_.received);
}

void Speaker::open_flow() {
    is_open_ = true;
    has_relative_times_ = !told_origin();
    origin_ = WallTime::max();
    for (const Row& row : held_) {
        first_number_ = std::min(first_number_, row.place.number);
        origin_ = std::min(origin_, row.received - encoding_.rate.length_of(row.place.position));
    }
    origin_ = told_origin().value_or(origin_);
    std::string wanted = log::printable(first_letters(member_.name));
    std::ranges::replace_if(
        wanted, [](unsigned char c) { return c < ' '; }, ' ');
    const bool is_blank = wanted.find_first_not_of(' ') == std::string::npos;
    name_ = ledger_.claim_name(is_blank ? delivery_.from.text() : wanted).value_or("");
    if (!name_.empty()) {
        ledger_.sink.fact(name_, flow_fact::Codec{std::string(encoding_.name())});
        if (has_relative_times_) {
            ledger_.sink.fact(name_, flow_fact::RelativeTimes{});
        }
        if (member_.extension && member_.extension->sends_budgets) {
            ledger_.sink.fact(name_, flow_fact::SendsBudgets{});
        }
    }
    for (const Row& row : std::exchange(held_, {})) {
        log(row);
    }
}

void Speaker::log(const Row& row) {
    if (name_.empty() || row.place.number < first_number_) {
        return;
    }
    const WallTime sent = std::clamp(origin_ + encoding_.rate.length_of(row.place.position),
                                     row.received - 48h, row.received + 48h);
    delay_ = row.received - sent;
    ledger_.sink.arrival(
        name_, {static_cast<std::uint64_t>(row.place.number - first_number_), sent, row.received,
                sent + time_allowed(), static_cast<std::uint32_t>(row.size),
                row.option ? std::optional(row.option->hops.count()) : std::nullopt,
                row.option ? row.option->budget : std::nullopt});
}

std::int64_t Speaker::last_number() const {
    // While it still speaks, what its report has overtaken is not lost.
    if (!member_.extension || !member_.ended) {
        return reception.highest();
    }
    return std::max(reception.highest(), reception.number_of(member_.extension->next_sequence - 1));
}

void Speaker::finish(bool was_heard_lately) {
    if (!is_open_ && held_.size() == 1) {
        ledger_.count(Drop::lone_packet);
        return;
    }
    if (!is_open_) {
        open_flow();
    }
    if (name_.empty()) {
        return;
    }
    LogSink& sink = ledger_.sink;
    if (was_heard_lately || member_.ended) {
        sink.sent(name_, last_number() - first_number_ + 1);
    }
    if (const auto clock = member_.clock.estimate(); clock && is_plausible(*clock)) {
        sink.fact(name_, flow_fact::FinalClock{*clock});
    }
    if (is_relayed_) {
        sink.fact(name_, flow_fact::Relayed{});
    }
    const Player::Totals& totals = player.totals();
    const bool lacks_tail = player.last_played() < last_number();
    sink.fact(name_,
              flow_fact::Played{
                  (member_.extension ? member_.extension->hold : packet_time_) + listening_.latency,
                  totals.mean_buffered(), totals.too_late, totals.runs + (lacks_tail ? 1 : 0)});
    ledger_.on_departure(*this);
}

}  // namespace hoplax::talk
