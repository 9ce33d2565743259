#include "tools/cli/talk_options.hpp"

#include <fmt/ranges.h>

#include "tools/cli/console.hpp"
#include "tools/talk/sdp.hpp"

namespace hoplax::cli {
namespace {

using namespace std::chrono_literals;
using talk::Destination;
using talk::Encoding;
using talk::TerminalPlan;

void add_sound_options(Command& command, TalkOptions& options) {
    command.add(
        {"--in", "FILE.wav|DEVICE", "What to say: a file, or an ALSA device such as default"},
        options.in);
    command.add({"--out", "FILE.wav|DEVICE", "Where to play all speakers, mixed"}, options.out);
    command.add({"--rate", "HERTZ", "Of l16, devices and --out (default: the sound's own)"},
                options.rate, parse_integer, 8000, 48'000);
    options.voice.add_options(command);
}

void add_session_options(Command& command, TalkOptions& options) {
    command.add({"HOST:PORT[/CODEC]", "", "Hosts and multicast groups to talk with"},
                options.destinations);
    command.add({"--port", "PORT", "Where hosts reach this terminal; RTCP has the next port"},
                options.port, parse_integer, 1, 65'534);
    command.add({"--listen", "GROUP:PORT", "Also hear this group, without speaking there"},
                options.groups);
    command.flag("--gateway", options.gateway, "Send each destination what the others say");
    command.add({"--name", "NAME", "Its name in others' logs (default: the file's)"}, options.name,
                parse_flow_name);
    command.add({"--key", "FILE", "Use SRTP, with the 30 bytes in this file, as base 64 or hex"},
                options.key);
    command.add({"--sdp", "FILE", "Hear the stream that this file describes, or with --in send it"},
                options.sdp);
    command.add({"--write-sdp", "FILE", "Describe the stream, for other programs"},
                options.write_sdp);
    command.add({"--interface", "NAME", "Where groups are, and packets leave"},
                options.outgoing.interface);
    add_dscp_option(command, options.outgoing.dscp);
    command.add({"--duration", "TIME", "Stop after this long (default: when all files are spoken)"},
                options.duration, parse_duration, 0s, 24h * 365);
    command.flag("--once", options.once, "Stop when someone has spoken, and all have ended");
}

void check_combination(const TalkOptions& options) {
    const bool has_destination = !options.destinations.empty() || !options.sdp.empty();
    if (!has_destination && options.groups.empty() && !options.port) {
        throw InputError("name a HOST:PORT to talk with, or a --port to listen on");
    }
    if ((!options.in.empty() || options.gateway) && !has_destination) {
        throw InputError("name a HOST:PORT for the sound to go to");
    }
    if (options.gateway && !options.in.empty()) {
        throw InputError("--gateway passes on what others say, so leave out --in");
    }
    if (!options.write_trace.empty() && options.in.empty() && !options.gateway) {
        throw InputError("--write-trace keeps what is sent, so it needs --in or --gateway");
    }
    if (options.destinations.size() + options.groups.size() > TalkOptions::most_destinations) {
        throw InputError("a terminal has at most {} destinations", TalkOptions::most_destinations);
    }
}

class Planner {
public:
    Planner(TalkOptions& options, std::optional<talk::SampleRate> input)
        : options_(options),
          l16_rate_(options.rate ? talk::SampleRate{*options.rate}
                                 : input.value_or(talk::SampleRate{48'000})) {}

    TerminalPlan make() {
        plan_.channels = {options_.outgoing, options_.marks.marking.ipv6_option};
        plan_.listening = options_.voice.listening;
        plan_.listening.deadline = options_.marks.marking.deadline;
        plan_.name = options_.name;
        plan_.is_gateway = options_.gateway;
        if (!options_.key.empty()) {
            plan_.channels.key = load_key();
        }
        if (options_.port) {
            plan_.local = {IpAddress::any(Family::ipv6), *options_.port};
        }
        // Other programs number what they send from 96 on.
        for (std::uint8_t type = 96; options_.voice.codec && type < 98; ++type) {
            plan_.listening.types[type] = Encoding::of(*options_.voice.codec, l16_rate_);
        }
        if (!options_.sdp.empty()) {
            add_described(talk::SessionDescription::load(options_.sdp));
        }
        for (const std::string& text : options_.destinations) {
            add_named(text);
        }
        for (const std::string& text : options_.groups) {
            if (!add_named(text).to.address.is_multicast()) {
                throw InputError("--listen: {} is no multicast group; hosts reach --port", text);
            }
            plan_.destinations.back().is_only_heard = true;
        }
        return plan_;
    }

private:
    talk::SrtpKey load_key() const {
        try {
            return talk::SrtpKey::load(options_.key);
        } catch (const InputError& error) {
            throw InputError("--key: {}", error.what());
        }
    }

    Destination& add_named(const std::string& text) {
        const auto slash = text.find('/');
        const Encoding encoding = Encoding::of(
            slash != std::string::npos ? Encoding::parse_codec(text.substr(slash + 1))
                                       : options_.voice.codec.value_or(Encoding::Codec::pcmu),
            l16_rate_);
        return add(
            Endpoint::parse(text.substr(0, slash)),
            options_.voice.settings_for(encoding, talk::PayloadTypes::usual().type_of(encoding)));
    }

    void add_described(const talk::SessionDescription& session) {
        print_notes(session.notes);
        if (const auto own = plan_.channels.key; session.key) {
            plan_.channels.key = session.key;
            plan_.channels.key->bytes = own.value_or(*session.key).bytes;
        }
        if (session.needs_key && !plan_.channels.key) {
            throw InputError("{} describes SRTP, and has no key; add --key FILE", options_.sdp);
        }
        for (const auto& [type, encoding] : session.formats) {
            plan_.listening.types[type] = encoding;
        }
        for (const auto& [type, kind] : session.unplayed) {
            plan_.listening.types.erase(type);
            plan_.listening.unplayed[type] = kind;
        }
        const bool is_for_here =
            options_.in.empty() && !options_.gateway && !session.endpoint.address.is_multicast();
        if (session.endpoint.port == 0 && !(is_for_here && options_.port)) {
            throw InputError("{} gives the port as 0{}", options_.sdp,
                             is_for_here ? "; add --port" : "");
        }
        if (is_for_here) {
            plan_.local = {IpAddress::any(Family::ipv6),
                           options_.port.value_or(session.endpoint.port)};
            return;
        }
        const auto chosen = std::ranges::find_if(session.formats, [&](const auto& format) {
            return options_.voice.codec.value_or(format.second.codec) == format.second.codec;
        });
        if (chosen == session.formats.end()) {
            throw InputError("{} does not offer that --codec", options_.sdp);
        }
        VoiceOptions voice = options_.voice;
        if (!voice.packet_time && session.packet_time &&
            chosen->second.fault_in(*session.packet_time).empty()) {
            voice.packet_time = session.packet_time;  // it is only a wish
        }
        add(session.endpoint, voice.settings_for(chosen->second, chosen->first)).sources =
            session.sources;
    }

    Destination& add(Endpoint to, const talk::Talker::Settings& voice) {
        if (to.port == 65'535) {
            throw InputError("{} leaves no next port for RTCP", to.text());
        }
        if (to.zone == 0 && !options_.outgoing.interface.empty()) {
            to.zone = index_of_interface(options_.outgoing.interface);
        }
        if (to.lacks_zone()) {
            throw InputError("{} is link-local, so add %INTERFACE or --interface", to.text());
        }
        if (std::ranges::count(plan_.destinations, to, &Destination::to) != 0) {
            throw InputError("{} is named twice", to.text());
        }
        if (!to.address.is_multicast() && !plan_.local) {
            plan_.local = {IpAddress::any(Family::ipv6)};
        }
        return plan_.destinations.emplace_back(Destination{to, voice, options_.marks.marking});
    }

    TalkOptions& options_;
    talk::SampleRate l16_rate_;
    TerminalPlan plan_;
};

}  // namespace

void VoiceOptions::add_options(Command& command) {
    static constexpr std::array<std::string_view, 2> silence_names{"send", "skip"};
    static constexpr std::array<std::string_view, 2> playout_names{"adaptive", "deadline"};
    command.add({"--codec", "NAME",
                 fmt::format("One of {} (default: pcmu)", fmt::join(Encoding::names, ", "))},
                codec, Encoding::parse_codec);
    command.add({"--packet-time", "TIME", "The sound in a packet, such as 22.5ms (default: 20ms)"},
                packet_time, parse_duration, 2500us, 120ms);
    command.add({"--silence", "skip|send", "What becomes of pauses (default: skip, but in l16)"},
                skips_silence, parse_choice, silence_names);
    command.add({"--margin", "TIME", "Play at least so long after the mean delay (default: 20ms)"},
                listening.margin, parse_duration, 0s, 2s);
    command.add({"--playout", "adaptive|deadline", "When a packet is played (default: adaptive)"},
                listening.plays_at_deadlines, parse_choice, playout_names);
}

talk::Talker::Settings VoiceOptions::settings_for(const Encoding& encoding,
                                                  std::uint8_t payload_type) const {
    const Duration time = packet_time.value_or(encoding.usual_packet_time());
    if (const std::string fault = encoding.fault_in(time); !fault.empty()) {
        throw InputError("--packet-time: {}", fault);
    }
    return {encoding, payload_type, time,
            skips_silence.value_or(encoding.codec != Encoding::Codec::l16)};
}

void TalkOptions::add_options(Command& command) {
    add_session_options(command, *this);
    add_sound_options(command, *this);
    marks.add_options(command);
    reserve.add_options(command);
    command.add({"--log", "FILE", "Log each arrival, for `hoplax report`"}, log);
    command.add({"--write-trace", "FILE", "Keep the times and sizes of what is sent, as a trace"},
                write_trace);
    command.add({"--interval", "TIME", "Between live lines (default: 1s)"}, interval,
                parse_duration, 10ms, 24h);
    output.add_options(command);
    output.details = true;
}

TerminalPlan TalkOptions::plan(std::optional<talk::SampleRate> input) {
    check_combination(*this);
    return Planner(*this, input).make();
}

}  // namespace hoplax::cli
