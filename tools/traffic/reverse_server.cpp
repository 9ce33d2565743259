#include "tools/traffic/reverse_server.hpp"

#include <fcntl.h>

#include "os/log.hpp"
#include "os/tcp.hpp"
#include "text/table.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;

Source source_of(const std::deque<Emission>& packets) {
    return [&packets, next = std::size_t{0}]() mutable {
        return next < packets.size() ? std::optional(packets[next++]) : std::nullopt;
    };
}

void refuse(int connection, const std::string& reason) {
    try {
        write_message(connection, {{"error", reason}});
    } catch (const std::exception&) {
        return;  // it has gone already
    }
}

}  // namespace

ReverseServer::ReverseServer(Endpoint local, Rate most)
    : listener_(tcp_listener(local, 10s)), most_(most) {
    check(fcntl(listener_.get(), F_SETFL, O_NONBLOCK), "listen on TCP {}", local.text());
}

ReverseServer::~ReverseServer() {
    for (const Asker& asker : askers_) {
        shutdown(asker.connection.get(), SHUT_RD);  // which ends any wait for an order
    }
}

void ReverseServer::attend() {
    askers_.remove_if([](const Asker& asker) { return asker.is_done.load(); });
    for (std::size_t taken = 0; taken < most_waiting / 2 && is_readable(listener_.get()); ++taken) {
        if (Descriptor connection = accept_from(listener_.get())) {
            admit(std::move(connection));
        } else if (errno == EMFILE || errno == ENFILE) {
            thin_out(askers_.size() / 2);
            break;
        }
    }
    thin_out(most_waiting);
}

void ReverseServer::admit(Descriptor connection) {
    Asker& asker = askers_.emplace_back();
    asker.connection = std::move(connection);
    try {
        asker.worker =
            std::jthread([this, &asker](const std::stop_token& stop) { serve(asker, stop); });
    } catch (const std::system_error& error) {
        log::warning("cannot start a thread for an asker: {}", error.what());
        askers_.pop_back();
    }
}

void ReverseServer::thin_out(std::size_t places) {
    std::vector<Asker*> waiting;
    std::size_t packets = 0;
    for (Asker& asker : askers_) {
        if (!asker.is_cut_off && &asker != has_turn_) {
            packets += waiting.emplace_back(&asker)->packets;
        }
    }
    const auto packets_of = [](const Asker* asker) { return asker->packets.load(); };
    while (!waiting.empty() && (waiting.size() > places || packets > most_waiting_packets)) {
        // The one that has said least, or for the memory's sake most. Of equals, the oldest.
        const auto worst = waiting.size() > places
                               ? std::ranges::min_element(waiting, {}, packets_of)
                               : std::ranges::max_element(waiting, {}, packets_of);
        packets -= std::min(packets, packets_of(*worst));
        (*worst)->is_cut_off = true;
        shutdown((*worst)->connection.get(), SHUT_RDWR);
        waiting.erase(worst);
    }
}

void ReverseServer::serve(Asker& asker, const std::stop_token& stop) {
    const int connection = asker.connection.get();
    const auto give_up_turn = [&] {
        const Asker* own = &asker;
        has_turn_.compare_exchange_strong(own, nullptr);
    };
    std::optional<Endpoint> from;
    try {
        from = remote_endpoint(connection);
        const ReverseOrder order = take_order(asker, from->family());
        const Notes warnings = carry_out(order, connection, *from, stop);
        give_up_turn();  // first, since the asker may be back at once
        write_message(connection, {{"warnings", warnings}});
    } catch (const std::exception& error) {
        give_up_turn();
        if (from) {
            log::warning("refused to send to {}: {}", from->address.text(), error.what());
        }
        refuse(connection, error.what());
    }
    shutdown(connection, SHUT_RDWR);
    asker.is_done = true;
}

/// Also takes the turn.
ReverseOrder ReverseServer::take_order(Asker& asker, Family family) {
    constexpr std::string_view busy = "it is sending for someone else";
    if (is_busy()) {
        throw Failure(busy);
    }
    write_message(asker.connection.get(), {{"ready", true}});
    ReverseOrder order = ReverseOrder::read(asker.connection.get(), asker.packets);
    const double peak = order.peak_rate(family);
    if (const auto most = static_cast<double>(most_.bits_per_second); peak > most) {
        throw InputError("that is {} in its busiest second, and --allow-reverse allows {}",
                         bit_rate(peak), bit_rate(most));
    }
    if (order.marking.with_option && !may_send_option()) {
        throw Failure("sending the option takes CAP_NET_RAW there; or ask with --no-option");
    }
    if (const Asker* nobody = nullptr; !has_turn_.compare_exchange_strong(nobody, &asker)) {
        throw Failure(busy);
    }
    return order;
}

Notes ReverseServer::carry_out(const ReverseOrder& order, int connection, Endpoint to,
                               const std::stop_token& stop) {
    to.port = order.port;
    const SocketSettings outgoing{.source = local_endpoint(connection).address, .dscp = order.dscp};
    std::stop_source end;
    const SendPlan plan{.warm_up = order.warm_up, .chore = [&] {
                            if (stop.stop_requested() || is_readable(connection)) {
                                end.request_stop();
                            }
                        }};
    std::deque<OutFlow> flows;
    std::vector<SentFlow*> all;
    for (const auto& [name, packets] : order.flows) {
        all.push_back(&flows.emplace_back(name, to, order.marking, source_of(packets), outgoing));
        all.back()->due = count_due(source_of(packets), plan, packets.size() + 1);
    }
    std::deque<Peer> peers;
    Peer& peer = peers.emplace_back(all, true, outgoing);
    if (!peer.greet(2s)) {
        throw Failure("its UDP does not reach {}; a firewall or NAT may be in the way", to.text());
    }
    write_message(connection, {{"started", true}});
    log::info("sending {} packets back to {}", order.packets, to.text());
    const SendTotals totals = send_flows(flows, peers, plan, end.get_token());
    peer.finish(3s, totals.lateness_summary());
    ++orders_served_;
    return totals.faults();
}

}  // namespace hoplax
