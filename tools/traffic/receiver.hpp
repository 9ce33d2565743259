#pragma once

#include <map>
#include <set>
#include <unordered_map>

#include "tools/report/log.hpp"
#include "tools/traffic/inbox.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax {

/// Takes in the flows of any number of senders, answers them, and tells `sink` what came. No
/// answer is larger than what it answers.
class Receiver {
public:
    static constexpr std::size_t default_max_flows = 10'000;

    struct Totals {
        std::uint64_t packets = 0;
        std::uint64_t bytes = 0;
        std::uint64_t flows = 0;
        std::uint64_t ended_flows = 0;
        /// Of the packets.
        std::uint64_t nic_stamped = 0;
        std::uint64_t stamp_probes = 0;
        /// Datagrams that are not a sender's.
        std::uint64_t strays = 0;
        /// Datagrams of flows beyond the limit.
        std::uint64_t over_limit = 0;
        /// Datagrams that reached this host, and found the socket full.
        std::uint64_t overflows = 0;
    };

    /// Of a group it takes what the `sources` send, or with none what anyone does.
    Receiver(Endpoint local, LogSink& sink, std::size_t max_flows = default_max_flows,
             std::vector<IpAddress> sources = {});

    /// Takes in some of what waits. Returns whether there may be more.
    bool receive();

    /// Tells the sink of the socket's overflows, if there are new ones.
    void check_socket();

    /// Tells the senders to its group that it is no longer a member.
    void leave_group() const;

    void move_to(std::uint32_t interface) { inbox_.move_to(interface); }
    void use(NicClock& clock) { inbox_.use(clock); }
    void expect_ipv6_option(std::uint8_t type) { inbox_.expect_ipv6_option(type); }

    const Totals& totals() const { return totals_; }
    int fd() const { return inbox_.fd(); }

private:
    struct Flow {
        /// As in the log's rows.
        std::string name;
        bool is_named = false;
        std::uint32_t due = 0;
        std::uint32_t received = 0;
        /// Where its sender listens.
        std::optional<Endpoint> peer;
        bool ended = false;
        bool wants_echoes = false;
        bool sends_budgets = false;
        int routers = -1;
        /// How often the sender has been told of `routers`, and when last.
        int times_told = 0;
        WallTime told_at;
    };

    struct Sender {
        std::vector<Flow*> flows;
        std::optional<ClockOffset> clock;
        WallTime clock_logged_at;
        bool has_told_lateness = false;
        /// To a group: the last word of the path that it got, and when.
        std::optional<wire::Header> told;
        WallTime told_at;
    };

    void read(const Inbox::Packet& packet);
    Flow* flow_for(const wire::Header& header, const Inbox::Packet& packet);
    std::string unique_name(std::string name);
    void follow_sender(Flow& flow, const Endpoint& from);
    void take_announcement(Flow& flow, const wire::Header& header, const Inbox::Packet& packet);
    void take_lateness(const Flow& flow, const Inbox::Packet& packet);
    void answer_probe(const Flow& flow, const wire::Header& header, const Inbox::Packet& packet);
    void stay_in_group(const Flow& flow, const wire::Header& header, const Inbox::Packet& packet);
    void watch_path(Flow& flow, const wire::Header& header, const Inbox::Packet& packet);
    void echo(const Flow& flow, wire::Header header, const Inbox::Packet& packet);
    void reply(const Inbox::Packet& packet, const wire::Header& header, Endpoint to) const;

    Inbox inbox_;
    LogSink& sink_;
    std::size_t max_flows_;
    bool is_group_;
    std::unordered_map<std::uint32_t, Flow> flows_;
    std::map<Endpoint, Sender> senders_;
    std::map<std::string, std::size_t> name_uses_;
    std::vector<std::uint8_t> echo_;
    Totals totals_;
};

}  // namespace hoplax
