#include "tools/traffic/reverse_client.hpp"

#include <poll.h>

#include <utility>

#include "os/interrupt.hpp"
#include "os/log.hpp"
#include "os/tcp.hpp"

namespace hoplax {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

namespace {

bool has_lost_its_address(int connection) {
    Endpoint local = local_endpoint(connection);
    local.port = 0;
    const Descriptor trial = udp_socket(local.family());
    return bind_to(trial.get(), local) != 0 && (errno == EADDRNOTAVAIL || errno == ENODEV);
}

}  // namespace

ReverseClient::ReverseClient(Endpoint far, const SocketSettings& outgoing, ReverseOrder order,
                             LogSink& sink)
    : receiver_(outgoing.start_towards(far), sink), connection_(tcp_socket(far.family(), 10s)) {
    receiver_.expect_ipv6_option(order.marking.ipv6_option);
    outgoing.apply_to(connection_.get());
    if (bind_to(connection_.get(), outgoing.start_towards(far)) != 0 ||
        connect_to(connection_.get(), far) != 0) {
        throw Failure(
            "cannot reach TCP port {} of {}: {}; start `hoplax recv` there with --allow-reverse",
            far.port, far.address.text(), errno == EINPROGRESS ? "no answer" : error_text());
    }
    expect_answer(far);
    order.port = local_endpoint(receiver_.fd()).port;
    order.write(connection_.get());
    expect_answer(far);
    give_up_ = steady_clock::now() + order.duration() + 30s;
}

void ReverseClient::expect_answer(Endpoint far) {
    for (const auto until = steady_clock::now() + 30s;
         !is_readable(connection_.get()) && steady_clock::now() < until;) {
        interrupt::throw_if_requested();
        receive_for(50ms);
    }
    if (const Json answer = read_message(connection_.get()); answer.contains("error")) {
        throw Failure("{} does not send back: {}", far.text(), answer["error"].get<std::string>());
    }
}

void ReverseClient::attend() {
    for (int round = 0; receiver_.receive() && round < 2000; ++round) {
    }
    receiver_.check_socket();
}

void ReverseClient::receive_for(Duration time) {
    std::array watched{pollfd{receiver_.fd(), POLLIN, 0}, pollfd{connection_.get(), POLLIN, 0}};
    poll(watched.data(), watched.size(), static_cast<int>(time / 1ms));
    attend();
}

void ReverseClient::pass_on_warnings() {
    try {
        const Json last =
            is_readable(connection_.get()) ? read_message(connection_.get()) : Json::object();
        for (const Json& warning : last.at("warnings")) {
            log::warning("at the far end: {}", warning.get<std::string>());
        }
    } catch (const std::exception&) {
        log::warning("the far end did not say how its sending went");
    }
}

void ReverseClient::finish(const std::function<void()>& chore) {
    auto had_address = steady_clock::now();
    for (bool has_asked_to_stop = false;
         !is_readable(connection_.get()) && steady_clock::now() < give_up_;) {
        if (interrupt::requested() && !std::exchange(has_asked_to_stop, true)) {
            shutdown(connection_.get(), SHUT_WR);
            give_up_ = steady_clock::now() + 10s;
        }
        if (!has_lost_its_address(connection_.get())) {
            had_address = steady_clock::now();
        } else if (steady_clock::now() - had_address > 2s) {  // it may be put back at once
            log::warning("this host no longer has the address {}, so nothing more can come back",
                         local_endpoint(connection_.get()).address.text());
            break;
        }
        receive_for(50ms);
        chore();
    }
    pass_on_warnings();
    // Packets in a slow queue may come after the word that their flow has ended.
    connection_ = {};
    std::uint64_t heard = receiver_.totals().packets;
    for (auto quiet_at = steady_clock::now() + 300ms;
         steady_clock::now() < std::min(quiet_at, give_up_);) {
        receive_for(50ms);
        if (std::exchange(heard, receiver_.totals().packets) != receiver_.totals().packets) {
            quiet_at = steady_clock::now() + 1s;
        }
    }
}

}  // namespace hoplax
