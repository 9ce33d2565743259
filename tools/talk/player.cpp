#include "tools/talk/player.hpp"

#include <limits>
#include <utility>

namespace hoplax::talk {
namespace {

using namespace std::chrono_literals;

/// A packet that is further from its turn than this, and the margin, has a wrong timestamp.
constexpr Duration horizon = 2s;
/// If no packet has fitted for so long, the path or the sender's clock has changed.
constexpr Duration longest_misfit = 150ms;
constexpr Duration longest_concealment = 120ms;
constexpr std::size_t most_waiting_bytes = 1 << 20;

std::size_t footprint_of(const Player::Packet& packet) {
    return 2 * sizeof packet + packet.payload.size();
}

}  // namespace

std::int64_t Player::Tape::play(std::int64_t most, Samples& out) {
    const SampleView rest = SampleView(samples).subspan(played);
    const std::int64_t count = std::min(most, std::ssize(rest));
    out.insert(out.end(), rest.begin(), rest.begin() + count);
    played += count;
    return count;
}

Player::Player(const Encoding& encoding, Duration margin, Duration start)
    : rate_(encoding.rate),
      margin_(margin),
      decoder_(Decoder::make(encoding)),
      detector_(rate_),
      now_(rate_.samples_in(start)) {}

void Player::take(Packet packet) {
    const Duration delay = packet.arrived - rate_.length_of(packet.position);
    const bool has_sound = packet.samples != 0;
    if ((has_sound && !fits(packet, delay)) ||
        waiting_bytes_ + footprint_of(packet) > most_waiting_bytes) {
        totals_.too_late += has_sound ? 1 : 0;
    } else if (!passed_ || packet.number > passed_->number) {
        waiting_bytes_ += footprint_of(packet);
        waiting_.emplace(packet.number, std::move(packet));
    } else if (has_sound) {
        ++totals_.too_late;
        totals_.buffered_sum += rate_.length_of(offset_) - delay;
        ++totals_.buffered_count;
    }
}

/// Also learns from its delay, if that can be believed.
bool Player::fits(const Packet& packet, Duration delay) {
    fixed_offset_.reset();
    if (packet.deadline && std::chrono::abs(*packet.deadline - packet.arrived) < horizon) {
        fixed_offset_ = rate_.samples_in(*packet.deadline) - packet.position;
    }
    const Duration slack = rate_.length_of(offset_) - delay;
    const bool is_credible = std::chrono::abs(slack) < horizon + margin_;
    misfits_since_ = is_credible && (slack >= 0s || fixed_offset_)
                         ? std::nullopt
                         : std::optional(misfits_since_.value_or(packet.arrived));
    if (estimate_.is_empty() ||
        (misfits_since_ && packet.arrived - *misfits_since_ > longest_misfit)) {
        restart(delay);
    } else if (!is_credible) {
        return false;
    }
    totals_.adapted += fixed_offset_ ? 0 : 1;
    learn(delay);
    return true;
}

/// The estimate takes the end of a spike for deviation, and would need a minute to forget that.
void Player::learn(Duration delay) {
    constexpr std::size_t remembered = 100;
    recent_.push_back(delay);
    if (recent_.size() > remembered) {
        recent_.pop_front();
    }
    ceiling_ = std::ranges::max(recent_) + margin_ + 100ms;
    estimate_.add(delay);
    if (estimate_.delay(margin_) > static_cast<double>(ceiling_.count())) {
        estimate_ = {};
        std::ranges::for_each(recent_, [this](Duration one) { estimate_.add(one); });
    }
}

void Player::restart(Duration delay) {
    for (const auto& [number, packet] : waiting_) {
        totals_.too_late += packet.samples != 0 ? 1 : 0;
    }
    waiting_.clear();
    waiting_bytes_ = 0;
    passed_.reset();
    misfits_since_.reset();
    estimate_ = {};
    recent_.clear();
    offset_ = fixed_offset_.value_or(
        rate_.samples_in(delay + std::max(margin_, PlayoutEstimate::first_allowance)));
    in_step_at_ = now_;
}

std::int64_t Player::wanted_offset() const {
    const auto delay = estimate_.delay(margin_);
    return fixed_offset_.value_or(
        delay ? rate_.samples_in(std::min(Duration(std::llround(*delay)), ceiling_)) + 1 : offset_);
}

const Block& Player::play_until(Duration time) {
    block_.samples.clear();
    block_ = {rate_, now_, std::move(block_.samples)};
    for (const std::int64_t end = rate_.samples_in(time); now_ < end;) {
        if (const std::int64_t wait = sound_.is_empty() ? advance() : 0; wait > 0) {
            now_ += fill(std::min(wait, end - now_));
            continue;
        }
        const std::size_t begin = block_.samples.size();
        now_ += sound_.play(end - now_, block_.samples);
        block_.mark_speech(begin, block_.samples.size());
        sound_end_ = now_;
    }
    return block_;
}

std::int64_t Player::advance() {
    while (!waiting_.empty() && sound_.is_empty()) {
        const Packet& packet = waiting_.begin()->second;
        if (packet.samples != 0) {
            if (std::exchange(scheduled_, packet.number) != packet.number) {
                schedule(packet);
            }
            const std::int64_t turn = packet.position + offset_;
            if (turn > now_) {
                return turn - now_;
            }
            totals_.last_buffered = rate_.length_of(turn) - packet.arrived;
            totals_.buffered_sum += totals_.last_buffered;
            ++totals_.buffered_count;
            if (turn == now_ && rate_.samples_in(packet.arrived) <= now_) {
                play(packet);
            } else {
                ++totals_.too_late;
            }
        }
        pass(packet);
    }
    return sound_.is_empty() ? std::numeric_limits<std::int64_t>::max() : 0;
}

/// Sets the offset, if the packet starts a talkspurt.
void Player::schedule(const Packet& packet) {
    if (!passed_) {
        return;
    }
    const std::int64_t missing = packet.number - passed_->number - 1;
    const std::int64_t pause =
        packet.position - passed_->position - (missing + 1) * passed_->samples;
    if (missing == 0 && std::abs(pause) <= passed_->samples / 2) {
        offset_ -= pause;  // some senders round their timestamps
    } else if (packet.marker || pause >= passed_->samples) {
        // It may take up the pause, but no more.
        offset_ = std::max(wanted_offset(), std::min(offset_, now_ - packet.position));
        in_step_at_ = packet.position + offset_;
    }
}

void Player::play(const Packet& packet) {
    note_gap_before(packet);
    sound_ = {decoder_->decode(packet.payload)};
    filler_ = {};
    last_played_ = packet.number;
    ++totals_.played;
    follow_drift();
}

void Player::note_gap_before(const Packet& packet) {
    const std::int64_t missing = last_played_ ? packet.number - *last_played_ - 1 : 0;
    if (missing <= 0) {
        return;
    }
    const std::int64_t length = std::min(missing * packet.samples, now_ - sound_end_);
    const Span span{rate_.length_of(packet.marker ? sound_end_ : now_ - length),
                    rate_.length_of(length)};
    ++totals_.runs;
    totals_.concealed += span.length;
    if (concealed_.size() < most_spans) {
        concealed_.push_back(span);
    }
}

/// Some senders leave no pauses, so their quiet packets are cut or lengthened instead. If there is
/// none for long, any packet is.
void Player::follow_drift() {
    const bool is_quiet = !detector_.is_in_talkspurt(sound_.samples);
    const std::int64_t error = wanted_offset() - offset_;
    if (rate_.length_of(std::abs(error)) <= std::max<Duration>(margin_ / 2, 5ms)) {
        in_step_at_ = now_;
    } else if (rate_.length_of(now_ - in_step_at_) > (is_quiet ? 2s : 10s)) {
        Samples& samples = sound_.samples;
        const std::int64_t change = std::max(error, -std::ssize(samples));
        samples.resize(std::ssize(samples) + change);
        offset_ += change;
    }
}

void Player::pass(const Packet& packet) {
    if (packet.samples != 0) {
        passed_ = {packet.number, packet.position, packet.samples};
    } else if (last_played_ == packet.number - 1) {
        last_played_ = packet.number;
    }
    waiting_bytes_ -= footprint_of(packet);
    waiting_.erase(waiting_.begin());
}

/// Whether a gap is a loss or a pause is not known until it ends, so each one starts concealed.
std::int64_t Player::fill(std::int64_t most) {
    if (filler_.is_empty() && last_played_ &&
        now_ - sound_end_ < rate_.samples_in(longest_concealment)) {
        filler_ = {decoder_->conceal()};
    }
    if (!filler_.is_empty()) {
        return filler_.play(most, block_.samples);
    }
    block_.samples.resize(block_.samples.size() + most);
    return most;
}

}  // namespace hoplax::talk
