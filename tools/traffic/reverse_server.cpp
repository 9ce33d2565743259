#include "tools/traffic/reverse_server.hpp"

#include "os/log.hpp"
#include "os/tcp.hpp"
#include "text/table.hpp"
#include "tools/traffic/reverse_order.hpp"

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
        log::warning("refused to send to {}: {}", remote_endpoint(connection).address.text(),
                     reason);
        write_message(connection, {{"error", reason}});
    } catch (const Failure&) {
        return;  // it has gone already
    }
}

}  // namespace

ReverseServer::ReverseServer(Endpoint local, Rate most)
    : listener_(tcp_listener(local, 10s)), most_(most) {}

ReverseServer::~ReverseServer() {
    shutdown(connection_.get(), SHUT_RD);  // which ends any wait for an order
}

void ReverseServer::attend() {
    Descriptor connection =
        is_readable(listener_.get()) ? accept_from(listener_.get()) : Descriptor();
    if (connection && is_busy_) {
        refuse(connection.get(), "it is sending for someone else");
    } else if (connection) {
        worker_ = {};
        connection_ = std::move(connection);
        is_busy_ = true;
        worker_ = std::jthread([this](const std::stop_token& stop) { serve(stop); });
    }
}

void ReverseServer::serve(const std::stop_token& stop) {
    try {
        carry_out(stop);
    } catch (const std::exception& error) {
        refuse(connection_.get(), error.what());
    }
    is_busy_ = false;
    shutdown(connection_.get(), SHUT_RDWR);
}

void ReverseServer::carry_out(const std::stop_token& stop) {
    const int connection = connection_.get();
    write_message(connection, {{"ready", true}});
    const ReverseOrder order = ReverseOrder::read(connection);
    Endpoint asker = remote_endpoint(connection);
    asker.port = order.port;
    const double peak = order.peak_rate(asker.family());
    if (const auto most = static_cast<double>(most_.bits_per_second); peak > most) {
        throw InputError("that is {} in its busiest second, and --allow-reverse allows {}",
                         bit_rate(peak), bit_rate(most));
    }
    if (order.marking.with_option && !may_send_option()) {
        throw Failure("sending the option takes CAP_NET_RAW there; or ask with --no-option");
    }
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
        all.push_back(
            &flows.emplace_back(name, asker, order.marking, source_of(packets), outgoing));
        all.back()->due = count_due(source_of(packets), plan, packets.size() + 1);
    }
    std::deque<Peer> peers;
    Peer& peer = peers.emplace_back(all, true, outgoing);
    if (!peer.greet(2s)) {
        throw Failure("its UDP does not reach {}; a firewall or NAT may be in the way",
                      asker.text());
    }
    write_message(connection, {{"started", true}});
    log::info("sending {} packets back to {}", order.packets, asker.text());
    const SendTotals totals = send_flows(flows, peers, plan, end.get_token());
    peer.finish(3s, totals.lateness_summary());
    ++orders_served_;
    write_message(connection, {{"warnings", totals.faults()}});
}

}  // namespace hoplax
