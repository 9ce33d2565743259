#pragma once

#include <deque>
#include <map>

#include "tools/report/playout.hpp"
#include "tools/talk/codec.hpp"
#include "tools/talk/silence.hpp"

namespace hoplax::talk {

/// One speaker's playout buffer. Times count from the terminal's start. It goes by when each
/// packet arrived, so the sound does not depend on how promptly it is called.
class Player {
public:
    struct Packet {
        std::int64_t number = 0;
        /// Of its first sample, in the speaker's stream.
        std::int64_t position = 0;
        /// Zero if it holds no sound, and only uses up a number.
        std::int64_t samples = 0;
        bool marker = false;
        Duration arrived{};
        Bytes payload;
        /// When it is to be played, if that is not left to the buffer.
        std::optional<Duration> deadline;
    };

    struct Span {
        Duration start;
        Duration length;
    };

    struct Totals {
        std::uint64_t played = 0;
        /// Or so early, or so many, that they could not be kept.
        std::uint64_t too_late = 0;
        /// Of packets that were lost or too late, between those that were played.
        std::uint64_t runs = 0;
        Duration concealed{};
        /// From each packet's arrival to its turn, of those that had one.
        Duration buffered_sum{};
        std::int64_t buffered_count = 0;
        Duration last_buffered{};
        /// Their turn was the buffer's choice, and not their deadline.
        std::uint64_t adapted = 0;

        Duration mean_buffered() const {
            return buffered_sum / std::max<std::int64_t>(buffered_count, 1);
        }
    };

    static constexpr std::size_t most_spans = 10'000;

    /// It plays from `start` on, and at least `margin` after the mean delay.
    Player(const Encoding& encoding, Duration margin, Duration start);

    /// In order of arrival, and each only once.
    void take(Packet packet);

    /// The sound since the last call.
    const Block& play_until(Duration time);
    /// Goes on from there, without making the silence in between.
    void skip_to(Duration time) { now_ = rate_.samples_in(time); }

    bool is_idle() const { return waiting_.empty() && sound_.is_empty(); }
    std::optional<std::int64_t> last_played() const { return last_played_; }
    const Totals& totals() const { return totals_; }
    /// The first so many places where it stood in for packets.
    const std::vector<Span>& concealed() const { return concealed_; }

private:
    /// Samples that are played bit by bit.
    struct Tape {
        bool is_empty() const { return played == samples.size(); }
        /// Returns how many it has added.
        std::int64_t play(std::int64_t most, Samples& out);

        Samples samples;
        std::size_t played = 0;
    };

    bool fits(const Packet& packet, Duration delay);
    void learn(Duration delay);
    void restart(Duration delay);
    std::int64_t wanted_offset() const;
    /// Takes up the packets whose turn has come. Returns the samples until the next one's.
    std::int64_t advance();
    void schedule(const Packet& packet);
    void play(const Packet& packet);
    void note_gap_before(const Packet& packet);
    void follow_drift();
    void pass(const Packet& packet);
    std::int64_t fill(std::int64_t most);

    SampleRate rate_;
    Duration margin_;
    std::unique_ptr<Decoder> decoder_;
    SilenceDetector detector_;
    PlayoutEstimate estimate_;
    /// The last packets' delays, and the most that they could call for.
    std::deque<Duration> recent_;
    Duration ceiling_{};
    /// A sample is played at its position plus this.
    std::int64_t offset_ = 0;
    /// What the packets' deadlines make of it.
    std::optional<std::int64_t> fixed_offset_;
    /// The next sample that goes out.
    std::int64_t now_;
    std::map<std::int64_t, Packet> waiting_;
    std::size_t waiting_bytes_ = 0;
    std::optional<std::int64_t> scheduled_;
    /// The last packet of sound whose turn has passed, without its payload.
    std::optional<Packet> passed_;
    std::optional<std::int64_t> last_played_;
    /// When the last packet's sound ran out.
    std::int64_t sound_end_ = 0;
    /// When the offset was last about right.
    std::int64_t in_step_at_ = 0;
    std::optional<Duration> misfits_since_;
    Tape sound_;
    Tape filler_;
    Block block_;
    Totals totals_;
    std::vector<Span> concealed_;
};

}  // namespace hoplax::talk
