#pragma once

#include "tools/report/summary.hpp"
#include "tools/scenario/scenario.hpp"
#include "tools/talk/speaker.hpp"
#include "tools/talk/talker.hpp"

namespace hoplax::talk {

/// Speech that has crossed a scenario's real routers, amid its traffic.
struct LabCall {
    /// It takes the path and the marking of the scenario's longest flow, and starts after the
    /// warm-up. The run ends with the speech, if that is sooner.
    static LabCall make(const std::string& name, Scenario scenario, const std::string& speech,
                        const Talker::Settings& voice, const Listening& listening);

    /// Of the call alone.
    RunSummary run;
    /// The share of the other flows' packets that were lost or late.
    double others_missed = 0;
    int routers = 0;
    /// As the listener heard it, from its first speech to its last.
    SampleRate rate;
    Samples recording;
    /// From the recording's start.
    std::vector<Player::Span> concealed;
};

/// Each recording as a player, above its waveform.
std::string listening_html(std::span<const LabCall> calls);

}  // namespace hoplax::talk
