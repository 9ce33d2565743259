#include "tools/talk/talker.hpp"

#include <random>

namespace hoplax::talk {

Talker::Origin Talker::Origin::random() {
    std::random_device source;
    // A wrap among the first packets would put an SRTP receiver out of step.
    return {source(), static_cast<std::uint16_t>(source() & 0x7fff), source()};
}

double Talker::Totals::mean_talkspurt_packets() const {
    return talkspurts == 0 ? 0 : static_cast<double>(packets) / static_cast<double>(talkspurts);
}

Duration Talker::Totals::mean_pause() const {
    return talkspurts < 2 ? Duration() : pauses / static_cast<std::int64_t>(talkspurts - 1);
}

Talker::Talker(const Settings& settings, SampleRate input, Origin origin, Send send)
    : settings_(settings),
      origin_(origin),
      send_(std::move(send)),
      resampler_(input, settings.encoding.rate),
      encoder_(make_encoder(settings.encoding)),
      detector_(settings.encoding.rate) {}

void Talker::take(SampleView sound, WallTime now) {
    const SampleRate rate = settings_.encoding.rate;
    if (!sound.empty()) {
        taken_ -= std::ssize(pending_);
        resampler_.convert(sound, pending_);
        taken_ += std::ssize(pending_);
        taken_at_ = now;
    }
    const std::int64_t reached = taken_ + (is_ending_ ? rate.samples_in(now - taken_at_) : 0);
    while (start_of(frames_ + 1) <= reached && !has_ended()) {
        Frame frame = cut_frame();
        if (!settings_.skips_silence) {
            send(frame);
            continue;
        }
        frame.is_speech = !frame.sound.empty() && detector_.is_in_talkspurt(frame.sound);
        if (!held_.sound.empty() && (held_.is_speech || frame.is_speech)) {
            send(held_);
        } else if (!held_.sound.empty()) {
            ++totals_.skipped;
        }
        held_ = std::move(frame);
    }
}

std::int64_t Talker::start_of(std::int64_t index) const {
    const int granule = settings_.encoding.granule();
    return settings_.encoding.rate.samples_in(index * settings_.packet_time) / granule * granule;
}

Talker::Frame Talker::cut_frame() {
    const std::int64_t start = start_of(frames_);
    const std::int64_t size = start_of(++frames_) - start;
    const auto end = pending_.begin() + std::min(size, std::ssize(pending_));
    Frame frame{start, {pending_.begin(), end}};
    pending_.erase(pending_.begin(), end);
    // The last one is filled up, unless all that is sent is to be the file's own.
    if (!frame.sound.empty() && settings_.encoding.codec != Encoding::Codec::l16) {
        frame.sound.resize(size);
    }
    return frame;
}

void Talker::send(const Frame& frame) {
    const Bytes payload = encoder_(frame.sound, most_payload_);
    const bool starts_talkspurt = sent_end_ != frame.position;
    RtpPacket packet{starts_talkspurt && settings_.skips_silence,  // RFC 3551, section 4.1
                     settings_.payload_type,
                     static_cast<std::uint16_t>(next_sequence()),
                     static_cast<std::uint32_t>(origin_.timestamp + frame.position),
                     origin_.ssrc,
                     {},
                     payload};
    send_(packet);
    totals_.talkspurts += starts_talkspurt ? 1 : 0;
    totals_.pauses +=
        settings_.encoding.rate.length_of(frame.position - sent_end_.value_or(frame.position));
    totals_.octets += payload.size();
    ++totals_.packets;
    sent_end_ = frame.position + std::ssize(frame.sound);
}

RtcpReport::SenderInfo Talker::sender_info(WallTime now) const {
    const SampleRate rate = settings_.encoding.rate;
    const WallTime known = taken_ == 0 ? now : taken_at_;
    const std::int64_t since = rate.samples_in(now - known);
    return {known + rate.length_of(since),
            static_cast<std::uint32_t>(origin_.timestamp + taken_ + since),
            static_cast<std::uint32_t>(totals_.packets),
            static_cast<std::uint32_t>(totals_.octets)};
}

}  // namespace hoplax::talk
