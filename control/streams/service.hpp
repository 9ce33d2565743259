#pragma once

#include "control/config/config.hpp"
#include "control/event_loop.hpp"
#include "control/hops/hop_cache.hpp"
#include "control/streams/origins.hpp"
#include "control/streams/responder.hpp"
#include "control/streams/router_environment.hpp"
#include "control/streams/sockets.hpp"
#include "control/streams/transit.hpp"

namespace hoplax::streams {

/// hoplaxd's three parts in set-up, with their sockets and timers: for senders on this machine,
/// for receivers on it, and as a router.
class Service {
public:
    /// `router` may be null.
    Service(EventLoop& loop, Router* router, HopCache& paths,
            const std::shared_ptr<const Config>& config);
    Service(const Service&) = delete;
    Service& operator=(const Service&) = delete;

    void configure(const std::shared_ptr<const Config>& config);

    /// For a program on this machine. The stream lasts until it is released, or its port is closed.
    /// `user` is given for a member of `reserve_group`.
    Outcome reserve(const StreamKey& key, const Spec& spec, int link, std::optional<uid_t> user);
    /// Whether the stream is, or would be, that of a socket which is not this user's.
    bool is_of_another_user(const StreamKey& key, uid_t user) const;
    bool release(const StreamKey& key) { return origins_.release(key); }

    static Duration now();

    const Origins& origins() const { return origins_; }
    /// Null unless the router takes part.
    const Transit* transit() const { return takes_part_ ? &*transit_ : nullptr; }
    /// For a place among the configuration's circuits. Null unless that one has `reservable`.
    const Bookings::Link* bookings_of_circuit(std::size_t place) const;
    const auto& ignored() const { return ignored_; }

private:
    void take_from_linux(std::span<const std::uint8_t> bytes, int link, int ttl);
    void take_from_workers(InterfaceIndex in, std::span<std::uint8_t> frame);
    Verdict answer(const Message& message, int link, int ttl);
    void send(const Message& message, const IpAddress& to, int link);
    void note(Verdict verdict);
    void follow_rates();
    void review();

    Router* router_;
    std::shared_ptr<const Config> config_;
    std::shared_ptr<const ReservableCircuits> circuits_;
    bool takes_part_ = false;
    Sockets sockets_;
    Origins origins_;
    Responder responder_;
    std::optional<RouterEnvironment> environment_;
    std::optional<Transit> transit_;
    std::array<std::uint64_t, ignored_names.size()> ignored_{};
    std::vector<EventLoop::Watch> watches_;
};

}  // namespace hoplax::streams
