#pragma once

#include "tools/talk/ledger.hpp"
#include "tools/talk/member.hpp"
#include "tools/talk/player.hpp"
#include "tools/talk/reception.hpp"
#include "tools/talk/senders_count.hpp"

namespace hoplax::talk {

/// How a terminal treats what it hears.
struct Listening {
    PayloadTypes types = PayloadTypes::usual();
    /// What the types are that it knows of and does not play.
    std::map<std::uint8_t, Drop> unplayed{{PayloadTypes::comfort_noise, Drop::comfort_noise}};
    Duration margin = std::chrono::milliseconds(20);
    /// Each packet is played at its deadline, once RTCP has told when that is.
    bool plays_at_deadlines = false;
    /// For speakers that tell of none.
    Duration deadline = std::chrono::milliseconds(150);
    /// Of the loudspeaker.
    Duration latency{};
};

/// One stream in one encoding: it is counted, played, and logged as a flow.
class Speaker {
public:
    /// It plays from `start` on. The references must outlive it.
    Speaker(const Encoding& encoding, const Member& member, SendersCount::Prelude prelude,
            const Listening& listening, Ledger& ledger, Duration start);

    /// The packet must fit the `reception`. `samples` is zero for one that only uses up a number.
    void take(const RtpPacket& packet, std::int64_t samples, const Delivery& delivery);

    /// Waits no longer for a first sender report.
    void log_held();
    /// No more packets will be taken. Unless its sender has told the count, the tail is unknown.
    void end(Duration now);
    /// After `end`: logs what was played.
    void leave();

    /// Empty until its flow is in the log.
    const std::string& name() const { return name_; }
    const Encoding& encoding() const { return encoding_; }
    /// Of the last packet.
    const Delivery& delivery() const { return delivery_; }
    std::optional<Duration> delay() const { return delay_; }

    Reception reception;
    Player player;

private:
    struct Row {
        Reception::Place place;
        WallTime received;
        std::size_t size;
        std::optional<Option> option;
    };

    /// Takes up a sender report that is new.
    void heed_report();
    /// Ties a `talk`'s sequence numbers and its count to this flow's numbers.
    void heed_extension();
    /// When the packet at position 0 was sent, if RTCP has told.
    std::optional<WallTime> told_origin() const;
    Duration time_allowed() const;
    /// From the terminal's start, if the last packet is to be played then.
    std::optional<Duration> deadline_at(std::int64_t position) const;
    void open_flow();
    void log(const Row& row);
    /// The highest that is known to have been sent.
    std::int64_t last_number(Duration now, const SendersCount::Head& head) const;
    /// The number of the last packet that another program's report counts.
    std::int64_t last_counted(const SendersCount::Head& head) const;
    bool has_final_count(const SendersCount::Head& head) const;
    void log_count(Duration now);

    Encoding encoding_;
    const Member& member_;
    const Listening& listening_;
    Ledger& ledger_;
    Delivery delivery_;
    Duration packet_time_{};
    /// The last sender report, and by it when the sample at position 0 was taken.
    std::optional<RtcpReport::SenderInfo> heeded_;
    std::optional<WallTime> first_sampled_;
    SendersCount count_;
    /// What a `talk`'s reports, which count the wraps, would call number 0.
    std::optional<std::uint32_t> sequence_of_zero_;
    /// These are set by `end`.
    std::int64_t last_number_ = 0;
    bool lacks_head_ = false;
    Duration in_terminals_{};
    /// Rows wait here for the first sender report.
    std::vector<Row> held_;
    bool is_open_ = false;
    std::string name_;
    /// The lowest that had come when the flow was opened.
    std::int64_t first_heard_ = 0;
    /// The flow's numbers count from this.
    std::int64_t first_number_ = 0;
    WallTime origin_;
    bool has_relative_times_ = false;
    bool is_relayed_ = false;
    std::optional<Duration> delay_;
};

}  // namespace hoplax::talk
