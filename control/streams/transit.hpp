#pragma once

#include <deque>
#include <utility>

#include "control/streams/bookings.hpp"
#include "control/streams/claims.hpp"
#include "control/streams/environment.hpp"
#include "control/streams/setup_limit.hpp"

namespace hoplax::streams {

/// A router's part in set-up. Only senders refresh: a router passes each Path on, and each Resv
/// back, and forgets what is not refreshed. It has no clock, socket or table of its own.
class Transit {
public:
    /// Together, as many as the workers' table holds.
    static constexpr std::size_t most_admitted = 60'000;
    static constexpr std::size_t most_barred = 4000;

    struct Branch {
        StreamNextHop next_hop;
        /// As the Path that goes this way names this router.
        Hop own;
        Claims claims;
        std::optional<Bookings::Booking> booking;
    };

    struct Stream {
        bool is_admitted() const { return admitted_as != 0; }

        /// As it last came.
        Message path;
        InterfaceIndex in{};
        int ttl = 0;
        /// Towards the sender.
        IpAddress own_address;
        Duration ends{};
        std::vector<Branch> branches;
        /// Counts the admissions. Zero while no branch has admitted it.
        std::uint64_t admitted_as = 0;
        /// The last that was sent or passed on, unless it has been admitted since.
        std::optional<Refusal> refusal;
        /// Upstream, and to the workers.
        std::optional<Answer> told;
        std::optional<StreamTerms> terms;
        /// No Resv has gone back since the last Path.
        bool owes_answer = false;
        /// It is among its interface's `untold`.
        bool has_update = false;
    };

    explicit Transit(Environment& environment) : environment_(environment) {}

    /// If the streams no longer all fit, the newest are refused.
    void configure(const Rules& rules);

    /// A Path or its tear, which came by that interface and with that TTL.
    Verdict take_passing(const Message& message, InterfaceIndex in, int ttl, Duration now);
    /// Any of the other four.
    Verdict take_addressed(const Message& message, Duration now);

    /// Tells senders of changed rates. Call it every few hundredths of a second.
    void send_updates(Duration now);
    /// Ends what has timed out, and moves what has been rerouted. Call it twice a second or so.
    void review(Duration now);
    /// Forgets all, without a word.
    void clear();

    /// What lies beyond this router, and the rate that it grants. None unless it is admitted.
    std::optional<Answer> answer_of(const Stream& stream) const;
    bool is_first_for(const Stream& stream) const;

    const std::map<StreamKey, Stream>& streams() const { return streams_; }
    const Rules& rules() const { return rules_; }
    const Bookings& bookings() const { return bookings_; }
    std::uint64_t admissions() const { return admissions_; }
    /// By cause.
    const auto& refusals() const { return refusals_; }

private:
    using Place = std::map<StreamKey, Stream>::iterator;

    Verdict take_path(const Message& message, InterfaceIndex in, int ttl, Duration now);
    bool has_room_for(const StreamKey& key, InterfaceIndex in) const;
    void follow(Stream& stream, const std::vector<StreamNextHop>& next_hops, Duration now);
    Place end(Place place);
    void count(const Stream& stream, int change);

    void update_bookings(Stream& stream);
    void book(Stream& stream, Branch& branch);
    void cancel(const Stream& stream, Branch& branch);
    void withdraw(const Stream& stream, Branch& branch, const Refusal& refusal);
    void refuse(Stream& stream, Refusal refusal);
    void answer(Stream& stream, Duration now);
    void note_update(Stream& stream);
    void relevel(Duration now);
    void tell(Stream& stream);
    std::optional<StreamTerms> terms_of(const Stream& stream) const;
    void inform_workers(Stream& stream);

    static Message upstream(const Stream& stream, Message::Type type);
    static Message downstream(const Stream& stream, const Branch& branch, Message::Type type);
    void send_up(const Stream& stream, const Message& message);
    void tear(const Stream& stream, const Branch& branch);
    bool may_send_update(InterfaceIndex in, Duration now);

    Environment& environment_;
    Rules rules_;
    std::map<StreamKey, Stream> streams_;
    std::map<InterfaceIndex, std::size_t> of_interface_;
    std::map<std::pair<InterfaceIndex, IpAddress>, std::size_t> of_source_;
    Bookings bookings_;
    SetupLimit path_limit_;
    SetupLimit update_limit_;
    /// The streams whose senders have yet to hear of a change.
    std::map<InterfaceIndex, std::deque<StreamKey>> untold_;
    std::size_t admitted_ = 0;
    /// Trees that the workers know only so as to serve them as best effort.
    std::size_t barred_ = 0;
    std::uint64_t admissions_ = 0;
    std::array<std::uint64_t, Refusal::cause_names.size()> refusals_{};
};

}  // namespace hoplax::streams
