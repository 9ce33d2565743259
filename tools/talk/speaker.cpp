#include "tools/talk/speaker.hpp"

#include <utility>

#include "os/log.hpp"

namespace hoplax::talk {

using namespace std::chrono_literals;

Speaker::Speaker(const Encoding& encoding, const Member& member, SendersCount::Prelude prelude,
                 const Listening& listening, Ledger& ledger, Duration start)
    : reception(encoding.rate),
      player(encoding, listening.margin, start),
      encoding_(encoding),
      member_(member),
      listening_(listening),
      ledger_(ledger),
      count_(member, prelude) {}

void Speaker::take(const RtpPacket& packet, std::int64_t samples, const Delivery& delivery) {
    constexpr std::size_t most_held = 4000;
    constexpr std::size_t least_held = 5;  // so that the first ones may swap places
    if (member_.extension) {
        reception.trust_sender();
    }
    const Reception::Place place = reception.take(packet, samples, delivery.arrived);
    count_.take(place.number, encoding_.rate.length_of(samples), delivery.arrived);
    heed_extension();
    is_relayed_ |= !packet.contributors.empty();
    delivery_ = delivery;
    heed_report();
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

void Speaker::heed_extension() {
    if (!member_.extension) {
        return;
    }
    const std::uint32_t next = member_.extension->next_sequence;
    sequence_of_zero_ = next - reception.number_of(next);
    if (member_.sender) {
        count_.fix(member_.sender->packets - reception.number_of(next));
    }
}

void Speaker::heed_report() {
    if (!member_.sender || std::exchange(heeded_, member_.sender) == member_.sender) {
        return;
    }
    const Positions& positions = reception.positions();
    const std::int64_t position = positions.of_report(heeded_->timestamp, member_.sender_arrived);
    const Duration off = encoding_.rate.length_of(position - positions.at(member_.sender_arrived));
    // Some senders have no calendar, and count from when they started.
    const bool has_calendar = std::chrono::abs(heeded_->time - delivery_.received) <= 24h;
    // One that is far from these packets is about those before a restart, or after it.
    if (has_calendar && (member_.extension || std::chrono::abs(off) < 10s)) {
        first_sampled_ = heeded_->time - encoding_.rate.length_of(position);
    }
}

std::optional<WallTime> Speaker::told_origin() const {
    const Duration hold = member_.extension ? member_.extension->hold : 0s;
    return first_sampled_ ? std::optional(*first_sampled_ + hold) : std::nullopt;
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
        first_heard_ = std::min(first_heard_, row.place.number);
        origin_ = std::min(origin_, row.received - encoding_.rate.length_of(row.place.position));
    }
    origin_ = told_origin().value_or(origin_);
    // An estimate may yet shrink, so a head that rests on one is added only to the last count.
    first_number_ = first_heard_ - (count_.is_exact() ? count_.head(first_heard_).lost : 0);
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

std::int64_t Speaker::last_counted(const SendersCount::Head& head) const {
    const std::int64_t count = member_.sender ? member_.sender->packets : 0;
    return first_heard_ + count - head.left_out - head.lost - 1;
}

std::int64_t Speaker::last_number(Duration now, const SendersCount::Head& head) const {
    // While it still speaks, what its report has just overtaken is not lost.
    if (!member_.report ||
        (!member_.ended && now - member_.report->arrived < 1s && now - delivery_.arrived < 2s)) {
        return reception.highest();
    }
    if (!member_.extension) {
        return std::max(reception.highest(), last_counted(head));
    }
    const std::uint32_t last = member_.extension->next_sequence - 1;
    return std::max(reception.highest(), sequence_of_zero_
                                             ? static_cast<std::int32_t>(last - *sequence_of_zero_)
                                             : reception.number_of(last));
}

/// Another program's goodbye names no last number. It must have a count that covers all that came,
/// or else follow the last packet closely.
bool Speaker::has_final_count(const SendersCount::Head& head) const {
    if (!member_.ended || member_.extension) {
        return member_.ended.has_value();
    }
    const bool has_count = member_.sender && member_.sender_arrived >= *member_.ended;
    const std::int64_t beyond = last_counted(head) - reception.highest();
    if (has_count && beyond >= 0) {
        return !head.is_in_doubt;
    }
    return beyond <= 0 && *member_.ended - delivery_.arrived < 500ms;
}

void Speaker::log_count(Duration now) {
    const SendersCount::Head head = count_.head(first_heard_);
    last_number_ = last_number(now, head);
    lacks_head_ = head.lost != 0;
    const std::int64_t first = std::min(first_number_, first_heard_ - head.lost);
    const auto packets = static_cast<std::uint64_t>(last_number_ - first + 1);
    if (has_final_count(head)) {
        ledger_.sink.sent(name_, packets);
    } else if (last_number_ > reception.highest() || first < first_number_) {
        ledger_.sink.fact(name_, flow_fact::Due{packets});
    }
    if (head.unheard != 0) {
        ledger_.sink.fact(name_, flow_fact::Unheard{static_cast<std::uint64_t>(head.unheard)});
    }
}

void Speaker::log_held() {
    if (is_open_) {
        return;
    }
    if (!sequence_of_zero_) {
        heed_extension();
    }
    if (!first_sampled_) {
        heed_report();
    }
    open_flow();
}

void Speaker::end(Duration now) {
    if (!is_open_ && held_.size() == 1) {
        ledger_.count(Drop::lone_packet);
        return;
    }
    log_held();
    if (name_.empty()) {
        return;
    }
    LogSink& sink = ledger_.sink;
    in_terminals_ =
        (member_.extension ? member_.extension->hold : packet_time_) + listening_.latency;
    log_count(now);
    if (const auto clock = member_.clock.estimate(); clock && is_plausible(*clock)) {
        sink.fact(name_, flow_fact::FinalClock{*clock});
    }
    if (is_relayed_) {
        sink.fact(name_, flow_fact::Relayed{});
    }
}

void Speaker::leave() {
    if (name_.empty()) {
        return;
    }
    const Player::Totals& totals = player.totals();
    const bool lacks_tail = player.last_played() < last_number_;
    ledger_.sink.fact(
        name_, flow_fact::Played{in_terminals_, totals.mean_buffered(), totals.too_late,
                                 totals.runs + (lacks_head_ ? 1 : 0) + (lacks_tail ? 1 : 0)});
    ledger_.on_departure(*this);
}

}  // namespace hoplax::talk
