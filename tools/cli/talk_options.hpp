#pragma once

#include "tools/cli/flow_options.hpp"
#include "tools/cli/output.hpp"
#include "tools/talk/terminal.hpp"

namespace hoplax::cli {

/// How sound is sent and played, which `talk` and `talk lab` share.
struct VoiceOptions {
    void add_options(Command& command);

    /// Settles what was left open. Throws InputError.
    talk::Talker::Settings settings_for(const talk::Encoding& encoding,
                                        std::uint8_t payload_type) const;

    std::optional<talk::Encoding::Codec> codec;
    std::optional<Duration> packet_time;
    std::optional<bool> skips_silence;
    talk::Listening listening;
};

struct TalkOptions {
    static constexpr std::size_t most_destinations = 64;

    void add_options(Command& command);

    /// `input` is the rate of a file that is spoken. It counts no hops. Throws InputError.
    talk::TerminalPlan plan(std::optional<talk::SampleRate> input);

    std::vector<std::string> destinations;
    std::vector<std::string> groups;
    std::optional<std::uint16_t> port;
    std::string in;
    std::string out;
    std::optional<int> rate;
    VoiceOptions voice;
    MarkingOptions marks;
    ReserveOptions reserve;
    SocketSettings outgoing;
    std::string name;
    std::string key;
    std::string sdp;
    std::string write_sdp;
    std::string write_trace;
    std::string log;
    std::optional<Duration> duration;
    Duration interval = std::chrono::seconds(1);
    bool gateway = false;
    bool once = false;
    RunOutput output;
};

void add_talk_lab(Command& command);

}  // namespace hoplax::cli
