#pragma once

#include <deque>

#include "control/streams/origins.hpp"
#include "control/streams/responder.hpp"
#include "control/streams/transit.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {

/// The daemon's three parts in set-up, joined by messages on a simulated clock. Node 0 sends, and
/// a node that leads nowhere receives. A router's interface to node N is its Nth.
class StreamNet {
public:
    using Message = streams::Message;

    static constexpr std::size_t size = 10;
    static constexpr Duration refresh = 10s;

    struct Node final : streams::Environment {
        Node(StreamNet& whole, std::size_t number) : net(whole), id(number) { restart(); }

        void restart() {
            terms.clear();
            transit.emplace(*this).configure(rules);
        }

        /// Of all its ports, with no framing but the option.
        void limit_to(std::uint64_t bits_per_second) {
            for (streams::Rules::Port& port : rules.ports) {
                port.reservable = Rate{bits_per_second};
            }
            transit->configure(rules);
        }

        std::size_t admitted() const {
            std::size_t count = 0;
            for (const streams::Bookings::Link& link : transit->bookings().links()) {
                count += link.admission.streams();
            }
            return count;
        }

        std::vector<streams::StreamNextHop> next_hops(const StreamKey& /*key*/,
                                                      InterfaceIndex /*in*/, int /*ttl*/) override {
            std::vector<streams::StreamNextHop> all;
            for (const std::size_t to : next) {
                all.push_back({interface_of(to), address_of(to)});
            }
            return all;
        }
        bool leads_to(InterfaceIndex interface, const IpAddress& address) override {
            return address == address_of(index_of(interface));
        }
        IpAddress own_address(InterfaceIndex /*interface*/,
                              const IpAddress& /*neighbour*/) override {
            return address_of(id);
        }
        void send(const Message& message, InterfaceIndex /*by*/,
                  const IpAddress& neighbour) override {
            net.post(message, id, neighbour);
        }
        void set_terms(const StreamKey& key, const std::optional<StreamTerms>& its) override {
            terms.erase(key);
            if (its) {
                terms[key] = *its;
            }
        }

        StreamNet& net;
        std::size_t id;
        std::vector<std::size_t> next;
        /// It only forwards.
        bool is_plain = false;
        bool is_member = true;
        streams::Rules rules = open_rules();
        std::optional<streams::Transit> transit;
        std::map<StreamKey, StreamTerms> terms;
        streams::Responder responder{
            [this](const Message& message, const IpAddress& to, int) { net.post(message, id, to); },
            [this](const IpAddress&, int) { return address_of(id); }};
    };

    explicit StreamNet(std::initializer_list<std::vector<std::size_t>> paths) {
        for (std::size_t id = 0; id < size; ++id) {
            nodes.emplace_back(*this, id);
        }
        for (const auto& path : paths) {
            for (std::size_t i = 1; i < path.size(); ++i) {
                nodes[path[i - 1]].next.push_back(path[i]);
            }
        }
        origins.set_refresh(refresh);
    }

    static IpAddress address_of(std::size_t node) {
        return Ipv4Address(static_cast<std::uint32_t>(0x0a00'0001 + node));
    }

    static StreamKey key(std::uint16_t port, std::string_view to = "10.9.9.9") {
        return {address_of(0), ip(to), port, 9000};
    }

    /// With the option, it takes 1% more of a link than it says.
    static streams::Spec spec(std::uint64_t rate, std::optional<std::uint64_t> least = {}) {
        return {{rate}, {least.value_or(rate)}, 3000, 800, 50ms};
    }

    streams::Outcome reserve(const StreamKey& its, const streams::Spec& wanted = spec(100'000)) {
        origins.reserve(its, wanted, 0, now);
        run(500ms);
        return outcome(its);
    }

    streams::Outcome outcome(const StreamKey& its) const {
        return origins.streams().at(its).outcome(now);
    }

    void run(Duration time) {
        for (const Duration end = now + time; now < end; now += 50ms) {
            origins.refresh(now);
            for (Node& node : nodes) {
                now % 500ms == 0s ? node.transit->review(now) : node.transit->send_updates(now);
                if (!node.is_member) {
                    node.responder.stay_in({}, now);
                }
            }
            for (; !letters_.empty(); letters_.pop_front()) {
                deliver(letters_.front());
            }
        }
    }

    std::deque<Node> nodes;
    streams::Origins origins{
        [this](const Message& path, int) { post(path, 0, address_of(nodes[0].next.at(0))); },
        [this](const streams::Origins::Stream&) { return path_delay; }};
    /// What "auto" finds.
    std::optional<Duration> path_delay;
    std::function<bool(const Message&)> loses = [](const Message&) { return false; };
    Duration now = 1h;

private:
    struct Letter {
        Message message;
        std::size_t from;
        std::size_t to;
        int ttl;
    };

    static streams::Rules open_rules() {
        streams::Rules rules;
        for (PortIndex port = 0; port < size; ++port) {
            rules.ports.emplace_back();
            rules.ports.back().queue.overhead = 0;
            rules.interfaces.push_back({port});
        }
        return rules;
    }

    void post(const Message& message, std::size_t from, const IpAddress& to) {
        if (!loses(message)) {
            letters_.push_back({Message::decode(message.encode()).value(), from,
                                to.ipv4().bits() - address_of(0).ipv4().bits(), message.ttl});
        }
    }

    void deliver(const Letter& letter) {
        const auto& [message, from, to, ttl] = letter;
        Node& node = nodes.at(to);
        if (!message.follows_data()) {
            to == 0 ? origins.take(message, now) : node.transit->take_addressed(message, now);
        } else if (node.is_plain) {
            letters_.push_back({message, to, node.next.at(0), ttl - 1});
        } else if (!node.next.empty()) {
            node.transit->take_passing(message, interface_of(from), ttl, now);
        } else if (node.is_member) {
            node.responder.take(message, 0, ttl, now);
        }
    }

    std::deque<Letter> letters_;
};

}  // namespace hoplax::test
