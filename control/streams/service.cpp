#include "control/streams/service.hpp"

#include <linux/rtnetlink.h>

#include "control/kernel/attributes.hpp"
#include "control/kernel/groups.hpp"
#include "control/kernel/links.hpp"
#include "control/kernel/udp_ports.hpp"
#include "control/router.hpp"
#include "dataplane/wire/contents.hpp"
#include "dataplane/wire/rsvp.hpp"

namespace hoplax::streams {
namespace {

/// A socket can be bound to more than it can send from, such as a broadcast address.
bool is_own_unicast(const IpAddress& address) {
    Netlink netlink;
    const rtmsg header{.rtm_family = static_cast<std::uint8_t>(domain_of(address.family())),
                       .rtm_dst_len = static_cast<std::uint8_t>(address.width())};
    bool is_local = false;
    netlink.ask(
        NetlinkRequest(RTM_GETROUTE, 0, header).with(RTA_DST, address),
        [&](const nlmsghdr& route) { is_local = header_of<rtmsg>(route).rtm_type == RTN_LOCAL; });
    // That lookup misses the addresses in a VRF, and may miss link-local ones.
    const auto is_it = [&](const kernel::Address& one) { return one.prefix.address == address; };
    return !address.is_unspecified() &&
           (is_local ||
            std::ranges::any_of(kernel::list_addresses(netlink, address.family()), is_it));
}

std::optional<Duration> path_delay_of(HopCache& paths, const Origins::Stream& stream) {
    const IpAddress& host = stream.path.key.destination;
    const std::optional<Duration> delay = paths.use(host, stream.user).delay();
    if (delay >= stream.asked.delay) {
        paths.note_overrun(host, "a stream", stream.asked.delay);
    }
    return delay;
}

}  // namespace

using namespace std::chrono_literals;

static_assert(Transit::most_admitted + Transit::most_barred <= StreamTable::capacity);

Service::Service(EventLoop& loop, Router* router, HopCache& paths,
                 const std::shared_ptr<const Config>& config)
    : router_(router),
      origins_([this](const Message& path, int link) { send(path, path.key.destination, link); },
               std::bind_front(path_delay_of, std::ref(paths))),
      responder_([this](const Message& message, const IpAddress& to,
                        int link) { send(message, to, to.is_link_scoped() ? link : 0); },
                 [](const IpAddress& to, int link) {
                     return Sockets::own_address(to, to.is_link_scoped() ? link : 0);
                 }) {
    for (const Family family : families) {
        if (sockets_.is_open(family)) {
            watches_.push_back(loop.on_readable(sockets_.fd(family), [this, family] {
                sockets_.read(family, std::bind_front(&Service::take_from_linux, this));
            }));
        }
    }
    if (router != nullptr) {
        transit_.emplace(environment_.emplace(*router, std::bind_front(&Service::send, this)));
        watches_.push_back(loop.on_readable(router->setups().fd(), [this] {
            router_->setups().read(std::bind_front(&Service::take_from_workers, this));
        }));
    }
    configure(config);
    watches_.push_back(loop.every(50ms, [this] {
        origins_.refresh(now());
        if (takes_part_) {
            transit_->send_updates(now());
        }
    }));
    watches_.push_back(loop.every(500ms, [this] {
        origins_.follow_paths(now());
        review();
    }));
}

Duration Service::now() {
    return std::chrono::steady_clock::now().time_since_epoch();
}

void Service::configure(const std::shared_ptr<const Config>& config) {
    config_ = config;
    origins_.set_refresh(config->streams.refresh);
    takes_part_ = config->takes_part_in_setup();
    if (router_ == nullptr) {
        return;
    }
    ForwardingTables& tables = router_->dataplane().tables();
    if (takes_part_ && tables.streams.get() == nullptr) {
        tables.streams.replace(std::make_unique<StreamTable>(tables.rcu, tables.hash_seed),
                               tables.rcu);
    }
    tables.takes_setups = takes_part_;
    const auto reserves = [](const CircuitConfig& one) { return one.reservable.has_value(); };
    circuits_ = std::ranges::any_of(config->circuits, reserves)
                    ? std::make_shared<ReservableCircuits>(config->circuits)
                    : nullptr;
    takes_part_ ? follow_rates() : transit_->clear();
}

/// A share of a link follows the link's speed.
void Service::follow_rates() {
    Rules rules{.settings = config_->streams, .circuits = circuits_};
    for (const PortConfig& port : config_->ports) {
        const auto index = static_cast<PortIndex>(rules.ports.size());
        const sched::Settings& queue = router_->dataplane().port(index).plan.queue;
        rules.ports.push_back(
            {queue, port.reservable ? port.reservable->of(queue.rate) : std::nullopt});
    }
    for (const InterfaceConfig* one : config_->interfaces()) {
        const Interface& state = router_->port_set().interfaces()[rules.interfaces.size()]->state();
        rules.interfaces.push_back({state.port, state.vlan != 0, one->takes_setups,
                                    one->edge || !one->policing.trust, one->stream_share,
                                    one->policing.min_laxity.value_or(0s)});
        rules.has_streams_only |= one->streams_only;
    }
    transit_->configure(rules);
}

const Bookings::Link* Service::bookings_of_circuit(std::size_t place) const {
    if (!circuits_) {
        return nullptr;
    }
    const auto& all = circuits_->all();
    const auto found =
        std::ranges::lower_bound(all, place, {}, &ReservableCircuits::Circuit::place);
    return found != all.end() && found->place == place
               ? &transit_->bookings().circuits()[found - all.begin()]
               : nullptr;
}

Outcome Service::reserve(const StreamKey& key, const Spec& spec, int link,
                         std::optional<uid_t> user) {
    if (!sockets_.is_open(key.family())) {
        throw Failure("hoplaxd cannot send RSVP over {}; it needs CAP_NET_RAW",
                      name_of(key.family()));
    }
    // One that is bound to a group sends from the interface's address.
    if (!origins_.streams().contains(key) && !kernel::has_udp_socket(key.source, key.source_port) &&
        !(key.destination.is_multicast() && kernel::open_udp_ports().contains(key.source_port))) {
        throw InputError("no UDP socket on hoplaxd's machine has the address {}",
                         Endpoint{key.source, key.source_port}.text());
    }
    if (!origins_.streams().contains(key) && !is_own_unicast(key.source)) {
        throw InputError("the source {} is not a unicast address of hoplaxd's machine",
                         key.source.text());
    }
    return origins_.reserve(key, spec, link, now(), user);
}

bool Service::is_of_another_user(const StreamKey& key, uid_t user) const {
    const auto known = origins_.streams().find(key);
    if (known != origins_.streams().end() && known->second.user == user) {
        return false;
    }
    std::vector<kernel::UdpSocket> sockets = kernel::udp_sockets_with(key.source_port);
    // Another user may have the same port at another address. The sender is the socket whose
    // address fits most closely.
    for (const IpAddress& address :
         {key.source, key.destination.is_multicast() ? key.destination : key.source,
          IpAddress::any(key.family()), IpAddress::any(Family::ipv6)}) {
        const auto is_there = [&](const kernel::UdpSocket& one) { return one.address == address; };
        if (std::ranges::any_of(sockets, is_there)) {
            return std::ranges::none_of(
                sockets, [&](const auto& one) { return is_there(one) && one.user == user; });
        }
    }
    // The list may skip a socket while others come and go.
    return !sockets.empty() || kernel::has_udp_socket(key.source, key.source_port);
}

void Service::take_from_linux(std::span<const std::uint8_t> bytes, int link, int ttl) {
    if (!rsvp::is_ours(bytes)) {
        return;
    }
    const auto message = Message::decode(bytes);
    if (!message) {
        note(Ignored::malformed);
    } else if (message->follows_data()) {
        note(answer(*message, link, ttl));
    } else if (message->type == Message::Type::resv_error) {
        // A receiver has nothing to do about it.
        note(takes_part_ ? transit_->take_addressed(*message, now()) : std::nullopt);
    } else if (const Verdict verdict = origins_.take(*message, now())) {
        note(takes_part_ ? transit_->take_addressed(*message, now()) : verdict);
    }
}

void Service::take_from_workers(InterfaceIndex in, std::span<std::uint8_t> frame) {
    const auto ip = Contents(frame).ip();
    const auto message = ip ? Message::decode(ip->transport().segment) : std::nullopt;
    if (!message || !message->follows_data() || message->key.source != ip->source() ||
        message->key.destination != ip->destination()) {
        note(Ignored::malformed);
    } else if (environment_->is_own(ip->destination())) {
        note(answer(*message, environment_->link_of(in), ip->ttl()));
    } else {
        note(takes_part_ ? transit_->take_passing(*message, in, ip->ttl(), now())
                         : Ignored::port_closed);
    }
}

Verdict Service::answer(const Message& message, int link, int ttl) {
    return config_->streams.answers ? responder_.take(message, link, ttl, now())
                                    : Ignored::port_closed;
}

void Service::send(const Message& message, const IpAddress& to, int link) {
    if (!sockets_.send(message, to, link)) {
        note(Ignored::send_failed);
    }
}

void Service::note(Verdict verdict) {
    if (verdict) {
        ++ignored_.at(static_cast<std::size_t>(*verdict));
    }
}

void Service::review() {
    if (!origins_.streams().empty()) {
        const std::set<std::uint16_t> open = kernel::open_udp_ports();
        // The list may skip a socket while others come and go.
        origins_.release_if([&](const StreamKey& key) {
            return !open.contains(key.source_port) &&
                   !kernel::has_udp_socket(key.source, key.source_port);
        });
    }
    if (responder_.is_in_a_group()) {
        responder_.stay_in(kernel::joined_groups(), now());
    }
    if (takes_part_) {
        environment_->forget_addresses();
        follow_rates();
        transit_->review(now());
    }
}

}  // namespace hoplax::streams
