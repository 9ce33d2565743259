#pragma once

#include <utility>

#include "tools/talk/speaker.hpp"

namespace hoplax::talk {

/// The other members of one RTP session. It has no socket and no clock of its own.
class Conference {
public:
    /// Speakers and listeners together.
    static constexpr std::size_t most_members = 256;

    struct Voice {
        Ssrc ssrc;
        const Speaker* speaker;
        const Block* block;
    };

    /// The references must outlive it.
    Conference(const Listening& listening, Ledger& ledger)
        : listening_(listening), ledger_(ledger) {}

    /// What comes back from a group under this identifier is ignored.
    void add_own(Ssrc ssrc) { own_.insert(ssrc); }

    void take_rtp(ByteView datagram, const Delivery& delivery);
    std::optional<RtcpReport> take_rtcp(ByteView datagram, const Delivery& delivery);

    /// Each speaker's sound since the last call, valid until the next call of any method.
    std::span<const Voice> play_until(Duration time);

    /// Has them all leave.
    void finish();

    /// Blocks and echoes, for the members whose turn it is.
    RtcpReport make_report(Duration now);

    /// `report` with only what it says of the members whose reports come from there.
    RtcpReport about(const Endpoint& reporter, RtcpReport report) const;

    /// RFC 3550, section 6.3.1, before it is made random.
    Duration report_interval() const;

    /// Whether another `talk` has come since the last call, and so waits for an echo.
    bool take_new_members() { return std::exchange(has_new_member_, false); }

    /// Where the members' reports come from.
    std::set<Endpoint> reporters() const;
    /// On the way to the furthest member that has echoed this source.
    std::optional<int> routers_from(Ssrc own) const;

    std::size_t members() const { return entries_.size(); }
    std::vector<const Speaker*> speakers() const;
    /// Whether someone has spoken, or has had the turn and said nothing.
    bool has_had_speaker() const { return has_had_speaker_; }
    /// Whether someone may have more to say, or is still being played.
    bool has_speech_to_come() const;

private:
    struct Entry {
        Member member;
        std::optional<Speaker> speaker;
        /// The one before a restart or a change of codec, until its buffer has been played.
        std::optional<Speaker> former;
        Duration heard{};
        /// Its last packet did not fit its stream.
        bool was_astray = false;
        bool has_had_flow = false;
    };

    Entry* admit(Ssrc ssrc, Duration now);
    bool make_room(Duration now);
    /// Takes out a member that has timed out.
    void set_aside(std::map<Ssrc, Entry>::node_type node);
    void begin_speaker(Entry& entry, Ssrc ssrc, const Encoding& encoding);
    void note_unplayed(Ssrc ssrc);
    Drop reason_to_skip(std::uint8_t payload_type) const;
    /// Whether the packet is to be taken. If it starts a new stream, the old one is ended.
    bool follow_stream(Entry& entry, const RtpPacket& packet, std::int64_t samples,
                       const Delivery& delivery);
    void start_anew(Entry& entry) const;
    void end_speaker(Entry& entry) const;
    static void dismiss_former(Entry& entry);
    void retire(Entry& entry) const;
    bool is_over(const Entry& entry) const;
    void probe_clock(Member& member, const Delivery& delivery) const;

    const Listening& listening_;
    Ledger& ledger_;
    std::set<Ssrc> own_;
    std::map<Ssrc, Entry> entries_;
    /// Speakers that timed out with no final word. Their flows stay open, so that if the path was
    /// dead and comes back, the gap counts as loss.
    std::map<Ssrc, Entry> absent_;
    /// How many packets without sound have come from sources that have yet to speak.
    std::map<Ssrc, std::int64_t> unplayed_;
    std::vector<Voice> voices_;
    Duration played_{};
    Ssrc last_reported_ = 0;
    bool has_new_member_ = false;
    bool has_had_speaker_ = false;
};

}  // namespace hoplax::talk
