#include "tools/traffic/wait_probes.hpp"

#include <netinet/ip_icmp.h>

#include <numeric>

#include "dataplane/wire/ipv4.hpp"
#include "ipopt/socket.hpp"
#include "os/interrupt.hpp"
#include "os/udp.hpp"

namespace hoplax {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

/// All probes have the same ports, so that they take the same path. Their length tells their TTL.
class Prober {
public:
    explicit Prober(const WaitProbes& plan)
        : stations(plan.routers + 1),
          plan_(plan),
          errors_(socket(AF_INET, SOCK_RAW | SOCK_CLOEXEC, IPPROTO_ICMP)) {
        if (!errors_) {
            throw Failure(
                "--waits takes CAP_NET_RAW, to send the option and to read ICMP; use sudo");
        }
        check(bind_to(probes_.get(), {}), "bind a UDP socket");
        port_ = local_endpoint(probes_.get()).port;
    }

    void send(int ttl) {
        set_option(probes_.get(), IPPROTO_IP, IP_TTL, ttl);
        std::vector<std::uint8_t> payload(ttl);
        iovec part{payload.data(), payload.size()};
        sockaddr_in to = Endpoint{plan_.host, traceroute_port}.socket_address();
        msghdr message{&to, sizeof to, &part, 1};
        OptionMessage option;
        option.attach(message, {.hops = Hops(plan_.routers), .budget = plan_.budget});
        check(sendmsg(probes_.get(), &message, 0), "send to {}", plan_.host.text());
    }

    /// Or until all `expected` answers have come.
    void listen_until(steady_clock::time_point end, std::size_t expected) {
        while (steady_clock::now() < end && answers_ < expected && !interrupt::requested()) {
            interrupt::wait(std::array{errors_.get()},
                            std::max<Duration>(end - steady_clock::now(), 0s));
            std::array<std::uint8_t, 256> bytes{};  // which holds any two headers
            if (recv(errors_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT) > 0) {
                take(Ipv4Header(bytes.data()));
            }
        }
    }

    std::vector<WaitProbes::Station> stations;

private:
    static constexpr std::uint16_t traceroute_port = 33'434;
    static constexpr std::size_t header_size = 8;  // of ICMP and of UDP

    void take(Ipv4Header ip) {
        const std::uint8_t* icmp = ip.data() + ip.size();
        const Ipv4Header quoted(ip.data() + ip.size() + header_size);
        const std::uint8_t* udp = quoted.data() + quoted.size();
        const std::size_t place = load_be16(udp + 4) - header_size - 1;
        const bool is_from_the_end = icmp[0] == ICMP_DEST_UNREACH && icmp[1] == ICMP_PORT_UNREACH;
        if ((icmp[0] != ICMP_TIME_EXCEEDED && !is_from_the_end) ||
            quoted.size() < Ipv4Header::min_size || quoted.protocol() != IPPROTO_UDP ||
            quoted.destination() != plan_.host || load_be16(udp) != port_ ||
            place >= stations.size()) {
            return;
        }
        WaitProbes::Station& station = stations[place];
        station.address = ip.source();
        ++station.answers;
        ++answers_;
        if (const auto option = find_option(quoted.options()); option && option->budget) {
            station.spent.push_back(Duration(plan_.budget) - *option->budget);
        }
    }

    const WaitProbes& plan_;
    Descriptor probes_ = udp_socket();
    Descriptor errors_;
    std::uint16_t port_ = 0;
    std::size_t answers_ = 0;
};

}  // namespace

std::optional<Duration> WaitProbes::Station::mean_spent() const {
    return spent.empty()
               ? std::nullopt
               : std::optional(std::reduce(spent.begin(), spent.end()) / std::ssize(spent));
}

std::vector<WaitProbes::Station> WaitProbes::run() const {
    Prober prober(*this);
    const std::size_t all = rounds * prober.stations.size();
    // Spread out, so that the probes do not wait for each other.
    const Duration gap = interval / std::ssize(prober.stations);
    for (std::size_t probe = 0; probe < all && !interrupt::requested(); ++probe) {
        prober.send(static_cast<int>(probe % prober.stations.size()) + 1);
        prober.listen_until(steady_clock::now() + (probe + 1 == all ? 2s : gap), all);
    }
    return prober.stations;
}

}  // namespace hoplax
