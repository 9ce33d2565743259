#include "tools/talk/conference.hpp"

#include <utility>

namespace hoplax::talk {

using namespace std::chrono_literals;

void Conference::take_rtp(ByteView datagram, const Delivery& delivery) {
    const auto packet = RtpPacket::parse(datagram);
    if (!packet) {
        ledger_.count(Drop::malformed_rtp);
        return;
    }
    if (own_.contains(packet->ssrc)) {
        return;
    }
    const auto type = listening_.types.find(packet->payload_type);
    const bool is_known = type != listening_.types.end();
    const std::int64_t samples = is_known ? samples_in_payload(type->second, packet->payload) : 0;
    if (samples == 0) {
        ledger_.count(is_known ? Drop::malformed_payload : reason_to_skip(packet->payload_type));
        // Comfort noise and key tones have numbers too, which are not to be missed.
        const auto present = entries_.find(packet->ssrc);
        if (present != entries_.end() ? !present->second.speaker
                                      : !absent_.contains(packet->ssrc)) {
            note_unplayed(packet->ssrc);
            return;
        }
    }
    Entry* entry = admit(packet->ssrc, delivery.arrived);
    if (entry == nullptr || !follow_stream(*entry, *packet, samples, delivery)) {
        return;
    }
    entry->heard = delivery.arrived;
    std::optional<Speaker>& speaker = entry->speaker;
    if (samples != 0 && (!speaker || speaker->encoding() != type->second)) {
        begin_speaker(*entry, packet->ssrc, type->second);
    }
    speaker->take(*packet, samples, delivery);
    has_had_speaker_ |= speaker->reception.received() > 1;
}

void Conference::begin_speaker(Entry& entry, Ssrc ssrc, const Encoding& encoding) {
    end_speaker(entry);
    const auto unplayed = unplayed_.extract(ssrc);
    const SendersCount::Prelude prelude{std::exchange(entry.has_had_flow, true),
                                        unplayed ? unplayed.mapped() : 0};
    entry.speaker.emplace(encoding, entry.member, prelude, listening_, ledger_, played_);
}

void Conference::note_unplayed(Ssrc ssrc) {
    if (unplayed_.size() == most_members && !unplayed_.contains(ssrc)) {
        unplayed_.erase(unplayed_.begin());
    }
    ++unplayed_[ssrc];
}

Drop Conference::reason_to_skip(std::uint8_t payload_type) const {
    const auto known = listening_.unplayed.find(payload_type);
    return known != listening_.unplayed.end() ? known->second : Drop::unknown_payload_type;
}

bool Conference::follow_stream(Entry& entry, const RtpPacket& packet, std::int64_t samples,
                               const Delivery& delivery) {
    if (!entry.speaker) {
        return true;
    }
    const auto refuse = [&](Drop reason) {
        if (samples != 0) {  // the others have been counted
            ledger_.count(reason);
        }
        return false;
    };
    const Reception& reception = entry.speaker->reception;
    const Delivery& last = entry.speaker->delivery();
    const bool fits = reception.fits(packet, samples, delivery.arrived);
    const bool has_moved = last.from != delivery.from;
    const bool goes_on = fits && reception.number_of(packet.sequence) > reception.highest();
    if (has_moved && delivery.arrived - last.arrived < (goes_on ? 100ms : 1s)) {
        return refuse(Drop::ssrc_collision);  // the first keeps it (RFC 3550, section 8.2)
    }
    const bool is_astray = has_moved ? !goes_on : !fits;
    // One such packet is an accident. After two, the sender has restarted.
    if (const bool was_astray = std::exchange(entry.was_astray, is_astray);
        is_astray && (!was_astray || samples == 0)) {
        return refuse(Drop::out_of_sequence);
    }
    if (is_astray) {
        start_anew(entry);
    }
    return true;
}

/// Of what its reports have said, it keeps only what may be about the new stream.
void Conference::start_anew(Entry& entry) const {
    Member& member = entry.member;
    const bool is_stale = member.sender_arrived <= entry.speaker->delivery().arrived;
    end_speaker(entry);
    member.sender = is_stale || member.says_bye ? std::nullopt : member.sender;
    member.ended.reset();
    member.says_bye = false;
    entry.was_astray = false;
}

std::optional<RtcpReport> Conference::take_rtcp(ByteView datagram, const Delivery& delivery) {
    auto report = RtcpReport::parse(datagram);
    if (!report) {
        ledger_.count(Drop::malformed_rtcp);
        return report;
    }
    Entry* entry = own_.contains(report->ssrc) ? nullptr : admit(report->ssrc, delivery.arrived);
    if (entry == nullptr) {
        return report;
    }
    entry->heard = delivery.arrived;
    Member& member = entry->member;
    member.report = delivery;
    member.name = report->name.empty() ? member.name : report->name;
    member.says_bye |= report->says_bye;
    if (report->sender) {
        member.sender = report->sender;
        member.sender_arrived = delivery.arrived;
        member.first_count =
            member.first_count.value_or(Member::Count{report->sender->packets, delivery.arrived});
    }
    if (report->extension) {
        has_new_member_ |= !member.extension;
        member.extension = report->extension;
        probe_clock(member, delivery);
    }
    if (!member.ended &&
        (report->says_bye || (report->extension && report->extension->has_ended))) {
        member.ended = delivery.arrived;
        has_had_speaker_ |= member.sender.has_value();
    }
    return report;
}

void Conference::probe_clock(Member& member, const Delivery& delivery) const {
    const auto is_near = [&](WallTime time) {
        return std::chrono::abs(time - delivery.received) < 24h;
    };
    const WallTime sent = member.extension->sent;
    for (const RtcpReport::Echo& echo : member.extension->echoes) {
        if (own_.contains(echo.ssrc) && is_near(sent) && is_near(echo.sent) &&
            is_near(echo.received)) {
            member.clock.add({sent, delivery.received, echo.sent, echo.received});
        }
    }
}

Conference::Entry* Conference::admit(Ssrc ssrc, Duration now) {
    if (!entries_.contains(ssrc) && entries_.size() == most_members && !make_room(now)) {
        ledger_.count(Drop::too_many_speakers);
        return nullptr;
    }
    if (auto node = absent_.extract(ssrc)) {
        node.mapped().speaker->player.skip_to(played_);
        node.mapped().heard = now;
        entries_.insert(std::move(node));
    }
    return &entries_[ssrc];
}

void Conference::set_aside(std::map<Ssrc, Entry>::node_type node) {
    Entry& entry = node.mapped();
    if (entry.member.ended || !entry.speaker || entry.speaker->reception.received() < 2) {
        retire(entry);
        return;
    }
    dismiss_former(entry);
    entry.speaker->log_held();
    if (absent_.size() == most_members) {
        const auto oldest =
            std::ranges::min_element(absent_, {}, [](const auto& one) { return one.second.heard; });
        retire(oldest->second);
        absent_.erase(oldest);
    }
    absent_.insert(std::move(node));
}

/// Those who have not spoken go first, and then who has long been silent. So a flood of sources
/// cannot put out one who speaks.
bool Conference::make_room(Duration now) {
    const auto standing = [](const auto& one) {
        const std::optional<Speaker>& speaker = one.second.speaker;
        const bool has_spoken = speaker && speaker->reception.received() > 1;
        return std::pair(has_spoken, has_spoken ? speaker->delivery().arrived : one.second.heard);
    };
    const auto least = std::ranges::min_element(entries_, {}, standing);
    if (const auto [has_spoken, heard] = standing(*least); has_spoken && now - heard < 10s) {
        return false;
    }
    retire(least->second);
    entries_.erase(least);
    return true;
}

void Conference::end_speaker(Entry& entry) const {
    if (entry.speaker) {
        dismiss_former(entry);
        entry.speaker->end(played_);
        entry.former.emplace(std::move(*entry.speaker));
        entry.speaker.reset();
    }
}

void Conference::dismiss_former(Entry& entry) {
    if (entry.former) {
        entry.former->leave();
        entry.former.reset();
    }
}

void Conference::retire(Entry& entry) const {
    end_speaker(entry);
    dismiss_former(entry);
}

/// Packets in a slow queue may come after the word that their sender has ended.
bool Conference::is_over(const Entry& entry) const {
    return entry.member.ended && played_ - *entry.member.ended > 1s &&
           (!entry.speaker ||
            (entry.speaker->player.is_idle() && played_ - entry.speaker->delivery().arrived > 1s));
}

std::span<const Conference::Voice> Conference::play_until(Duration time) {
    const Duration patience = 5 * report_interval();  // RFC 3550, section 6.3.5
    voices_.clear();
    for (auto next = entries_.begin(); next != entries_.end();) {
        auto& [ssrc, entry] = *next;
        if ((entry.member.says_bye && is_over(entry)) || played_ - entry.heard > patience) {
            set_aside(entries_.extract(next++));
            continue;
        }
        if (entry.former && entry.former->player.is_idle()) {
            dismiss_former(entry);
        }
        if (entry.former) {
            voices_.push_back({ssrc, &*entry.former, &entry.former->player.play_until(time)});
        }
        if (entry.speaker) {
            voices_.push_back({ssrc, &*entry.speaker, &entry.speaker->player.play_until(time)});
        }
        ++next;
    }
    played_ = time;
    return voices_;
}

void Conference::finish() {
    entries_.merge(absent_);
    for (auto& [ssrc, entry] : entries_) {
        retire(entry);
    }
    entries_.clear();
}

std::vector<const Speaker*> Conference::speakers() const {
    std::vector<const Speaker*> all;
    for (const auto& [ssrc, entry] : entries_) {
        if (entry.speaker) {
            all.push_back(&*entry.speaker);
        }
    }
    return all;
}

bool Conference::has_speech_to_come() const {
    return std::ranges::any_of(entries_, [&](const auto& one) {
        const Entry& entry = one.second;
        if (entry.member.extension && entry.member.extension->is_endless && !is_over(entry)) {
            return entry.speaker && played_ - entry.speaker->delivery().arrived < 5s;
        }
        return (entry.speaker || entry.member.sender) && !is_over(entry);
    });
}

}  // namespace hoplax::talk
