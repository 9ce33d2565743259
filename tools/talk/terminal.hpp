#pragma once

#include <list>

#include "tools/source/random.hpp"
#include "tools/talk/leg.hpp"

namespace hoplax::talk {

struct TerminalPlan {
    /// Where hosts reach it, if they do. Port 0 is any.
    std::optional<Endpoint> local;
    std::vector<Destination> destinations;
    Channel::Settings channels;
    Listening listening;
    std::string name;
    /// Each destination gets the mix of all others, in place of the input.
    bool is_gateway = false;
};

/// The voice terminal (thesis 4.4): it speaks, listens and reports, in real time.
class Terminal {
public:
    /// Sound moves in steps of this length.
    static constexpr Duration tick = std::chrono::microseconds(2500);

    /// Opens its sockets in the calling thread's network namespace.
    Terminal(TerminalPlan plan, Ledger& ledger, std::unique_ptr<SoundSource> input);

    /// Before `run`. The sink must outlive that.
    void play_into(SoundSink& output);

    /// For as long as `goes_on`, which is asked after each step. Then it says goodbye, plays what
    /// has come, and ends each speaker's flow.
    void run(const std::function<bool()>& goes_on);

    /// From the start of `run` to the last step.
    Duration elapsed() const { return elapsed_; }

    /// Whether its input has ended, and all of it is sent.
    bool has_spoken() const;
    bool has_heard() const;
    bool has_speech_to_come() const;
    std::vector<const Speaker*> speakers() const;

    const TerminalPlan& plan() const { return plan_; }
    const std::list<Channel>& channels() const { return channels_; }
    std::list<Leg>& legs() { return legs_; }

private:
    /// When a channel's next report is due.
    struct ReportTimer {
        Duration last{};
        Duration next{};
    };

    void speak(WallTime now);
    /// A gateway passes on what it plays, if it is given the time.
    void play(std::optional<WallTime> now);
    bool comes_from(const Leg& leg, const Channel& channel, const Speaker& speaker) const;
    void report_if_due(Channel& channel);
    void report(Channel& channel, bool says_bye);
    void finish();

    TerminalPlan plan_;
    Ledger& ledger_;
    std::unique_ptr<SoundSource> input_;
    SoundSink* output_ = nullptr;
    std::optional<Mixer> mixer_;
    std::list<Channel> channels_;
    std::list<Leg> legs_;
    std::map<const Channel*, ReportTimer> timers_;
    Random random_{std::random_device()()};
    /// For reports to those who are no destination.
    Ssrc listener_ = Talker::Origin::random().ssrc;
    std::string cname_;
    Duration elapsed_{};
};

}  // namespace hoplax::talk
