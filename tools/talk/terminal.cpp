#include "tools/talk/terminal.hpp"

#include <thread>

namespace hoplax::talk {

using namespace std::chrono_literals;

Terminal::Terminal(TerminalPlan plan, Ledger& ledger, std::unique_ptr<SoundSource> input)
    : plan_(std::move(plan)),
      ledger_(ledger),
      input_(std::move(input)),
      // It tells nothing of the user or the host (RFC 7022).
      cname_(fmt::format("{:08x}{:08x}{:08x}", Talker::Origin::random().ssrc,
                         Talker::Origin::random().ssrc, Talker::Origin::random().ssrc)) {
    const auto open = [&](const Endpoint& local,
                          const std::vector<IpAddress>& sources) -> Channel& {
        return channels_.emplace_back(local, sources, plan_.channels, plan_.listening, ledger_);
    };
    if (plan_.local) {
        open(*plan_.local, {}).conference.add_own(listener_);
    }
    for (const Destination& destination : plan_.destinations) {
        const bool is_group = destination.to.address.is_multicast();
        legs_.emplace_back(destination,
                           is_group ? open(destination.to, destination.sources) : channels_.front(),
                           plan_.is_gateway ? destination.voice.encoding.rate
                           : input_         ? std::optional(input_->rate())
                                            : std::nullopt);
    }
}

void Terminal::play_into(SoundSink& output) {
    output_ = &output;
    plan_.listening.latency = output.latency();
}

void Terminal::run(const std::function<bool()>& goes_on) {
    using std::chrono::steady_clock;
    for (Channel& channel : channels_) {
        report(channel, false);
    }
    const auto start = steady_clock::now();
    for (bool is_on = goes_on(); is_on;) {
        std::this_thread::sleep_until(start + elapsed_ + tick);
        const Duration now = steady_clock::now() - start;
        const WallTime wall_start = wall_now() - now;
        for (Channel& channel : channels_) {
            channel.follow_interface();
            channel.read(wall_start);
        }
        while (is_on && elapsed_ + tick <= now) {
            elapsed_ += tick;
            speak(wall_start + elapsed_);
            play(wall_start + elapsed_);
            is_on = goes_on();
        }
        for (Channel& channel : channels_) {
            report_if_due(channel);
        }
    }
    finish();
}

void Terminal::speak(WallTime now) {
    if (!input_ || has_spoken()) {
        return;
    }
    const Samples sound = input_->read_until(elapsed_);
    for (Leg& leg : legs_) {
        if (leg.talker) {
            leg.talker->take(sound, now);
        }
        if (leg.talker && input_->has_ended()) {
            leg.talker->end();
        }
    }
    if (has_spoken()) {
        timers_.clear();  // so all reports are due
    }
}

void Terminal::play(std::optional<WallTime> now) {
    std::vector<std::pair<const Channel*, Conference::Voice>> voices;
    std::vector<const Block*> blocks;
    for (Channel& channel : channels_) {
        for (const Conference::Voice& voice : channel.conference.play_until(elapsed_)) {
            voices.emplace_back(&channel, voice);
            blocks.push_back(voice.block);
        }
    }
    if (output_ != nullptr && !mixer_ && !blocks.empty()) {
        mixer_.emplace(output_->rate_for(blocks.front()->rate), elapsed_ - tick);
    }
    if (mixer_) {
        output_->write(mixer_->mix(blocks, elapsed_));
    }
    for (Leg& leg : legs_) {
        if (!plan_.is_gateway || !leg.talker || !now) {
            continue;
        }
        std::vector<Conference::Voice> others;
        for (const auto& [channel, voice] : voices) {
            if (!comes_from(leg, *channel, *voice.speaker)) {
                others.push_back(voice);
            }
        }
        leg.relay(others, elapsed_, *now);
    }
}

/// A host may send from another port than it listens on. That is taken for its leg, unless it is
/// the only one, or the host has several.
bool Terminal::comes_from(const Leg& leg, const Channel& channel, const Speaker& speaker) const {
    if (&leg.channel() != &channel) {
        return false;
    }
    const Endpoint& from = speaker.delivery().from;
    const auto is_at_host = [&](const Leg& one) {
        return one.destination().to.address == from.address;
    };
    return channel.is_group() ||
           (is_at_host(leg) &&
            (leg.destination().to.port == from.port ||
             (legs_.size() > 1 && std::ranges::count_if(legs_, is_at_host) == 1)));
}

void Terminal::report_if_due(Channel& channel) {
    ReportTimer& timer = timers_[&channel];
    if (channel.conference.take_new_members()) {
        const auto members = static_cast<int>(channel.conference.members());
        timer.next = std::min(timer.next, timer.last + 100ms * members * members);
    }
    if (elapsed_ >= timer.next) {
        report(channel, false);
    }
}

void Terminal::report(Channel& channel, bool says_bye) {
    const double seconds = in_seconds(channel.conference.report_interval());
    timers_[&channel] = {elapsed_, elapsed_ + from_seconds(seconds * (0.5 + random_.uniform()))};
    RtcpReport common = channel.conference.make_report(elapsed_);
    common.cname = cname_;
    common.name = plan_.name;
    common.says_bye = says_bye;
    common.extension->is_endless = !input_ || !input_->has_an_end();
    std::set<Endpoint> strangers =
        channel.is_group() ? std::set<Endpoint>() : channel.conference.reporters();
    for (Leg& leg : legs_) {
        if (&leg.channel() == &channel) {
            leg.follow_path();
            leg.report(common);
            strangers.erase(rtcp_beside(leg.destination().to));
        }
    }
    // Each is told of itself alone, so that an answer is never much longer than what drew it.
    for (const Endpoint& stranger : strangers) {
        RtcpReport own = channel.conference.about(stranger, common);
        own.ssrc = listener_;
        own.extension->sent = wall_now();
        channel.send_rtcp(own, stranger);
    }
}

void Terminal::finish() {
    // Some players stop at the goodbye, so it must not overtake the last packets.
    if (input_ || plan_.is_gateway) {
        std::this_thread::sleep_for(200ms);
    }
    std::uint64_t overflows = 0;
    for (Channel& channel : channels_) {
        report(channel, true);
        overflows += channel.overflows();
    }
    const Duration end = elapsed_;
    const auto is_idle = [](const Speaker* speaker) { return speaker->player.is_idle(); };
    while (!std::ranges::all_of(speakers(), is_idle) && elapsed_ < end + 5s) {
        elapsed_ += tick;
        play(std::nullopt);
    }
    for (Channel& channel : channels_) {
        channel.conference.finish();
    }
    if (overflows != 0) {
        ledger_.sink.overflows(overflows);
    }
    if (output_ != nullptr) {
        output_->finish();
    }
}

bool Terminal::has_spoken() const {
    return input_ && std::ranges::all_of(legs_, [](const Leg& leg) {
               return !leg.talker || leg.talker->has_ended();
           });
}

bool Terminal::has_heard() const {
    return std::ranges::any_of(channels_, &Conference::has_had_speaker, &Channel::conference);
}

bool Terminal::has_speech_to_come() const {
    return std::ranges::any_of(channels_, &Conference::has_speech_to_come, &Channel::conference);
}

std::vector<const Speaker*> Terminal::speakers() const {
    std::vector<const Speaker*> all;
    for (const Channel& channel : channels_) {
        std::ranges::copy(channel.conference.speakers(), std::back_inserter(all));
    }
    return all;
}

}  // namespace hoplax::talk
