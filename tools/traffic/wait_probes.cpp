#include "tools/traffic/wait_probes.hpp"

#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <numeric>

#include "dataplane/wire/ip_header.hpp"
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
          is_ipv6_(plan.host.is_ipv6()),
          probes_(udp_socket(plan.host.family())),
          errors_(socket(domain_of(plan.host.family()), SOCK_RAW | SOCK_CLOEXEC,
                         is_ipv6_ ? int{IPPROTO_ICMPV6} : int{IPPROTO_ICMP})) {
        if (!errors_) {
            throw Failure(
                "--waits takes CAP_NET_RAW, to send the option and to read ICMP; use sudo");
        }
        check(bind_to(probes_.get(), {IpAddress::any(plan.host.family())}), "bind a UDP socket");
        port_ = local_endpoint(probes_.get()).port;
    }

    void send(int ttl) {
        set_ttl(probes_.get(), ttl);
        std::vector<std::uint8_t> payload(ttl);
        iovec part{payload.data(), payload.size()};
        SocketAddress to = Endpoint{plan_.host, traceroute_port}.socket_address();
        msghdr message{to.get(), to.size, &part, 1};
        OptionMessage option;
        option.attach(message, {.hops = Hops(plan_.routers), .budget = plan_.budget},
                      is_ipv6_ ? std::optional(plan_.ipv6_option) : std::nullopt);
        check(sendmsg(probes_.get(), &message, 0), "send to {}", plan_.host.text());
    }

    /// Or until all `expected` answers have come.
    void listen_until(steady_clock::time_point end, std::size_t expected) {
        while (steady_clock::now() < end && answers_ < expected && !interrupt::requested()) {
            interrupt::wait(std::array{errors_.get()},
                            std::max<Duration>(end - steady_clock::now(), 0s));
            // An error may quote less than the packet's length says, and zeros stand for the rest.
            std::array<std::uint8_t, 1280> bytes{};
            SocketAddress from;
            if (recvfrom(errors_.get(), bytes.data(), bytes.size(), MSG_DONTWAIT, from.get(),
                         &from.size) > 0) {
                // Only in IPv4 does it come with its own header.
                take(Endpoint::of(from).address,
                     std::span(bytes).subspan(is_ipv6_ ? 0 : Ipv4Header(bytes.data()).size()));
            }
        }
    }

    std::vector<WaitProbes::Station> stations;

private:
    static constexpr std::uint16_t traceroute_port = 33'434;
    static constexpr std::size_t header_size = 8;  // of ICMP and of UDP

    /// Time exceeded, or the host's word that the port is closed.
    bool is_an_answer(std::uint8_t type, std::uint8_t code) const {
        return is_ipv6_ ? type == ICMP6_TIME_EXCEEDED ||
                              (type == ICMP6_DST_UNREACH && code == ICMP6_DST_UNREACH_NOPORT)
                        : type == ICMP_TIME_EXCEEDED ||
                              (type == ICMP_DEST_UNREACH && code == ICMP_PORT_UNREACH);
    }

    void take(const IpAddress& from, std::span<std::uint8_t> icmp) {
        const auto quoted = IpHeader::of_whole(plan_.host.family(), icmp.subspan(header_size));
        if (!is_an_answer(icmp[0], icmp[1]) || !quoted || quoted->destination() != plan_.host) {
            return;
        }
        const Transport udp = quoted->transport();
        if (udp.protocol != IPPROTO_UDP || udp.segment.size() < header_size ||
            udp.source_port() != port_) {
            return;
        }
        const std::size_t place = load_be16(&udp.segment[4]) - header_size - 1;
        if (place >= stations.size()) {
            return;
        }
        WaitProbes::Station& station = stations[place];
        station.address = from;
        ++station.answers;
        ++answers_;
        if (const auto option = quoted->find_option(plan_.ipv6_option); option && option->budget) {
            station.spent.push_back(Duration(plan_.budget) - *option->budget);
        }
    }

    const WaitProbes& plan_;
    bool is_ipv6_;
    Descriptor probes_;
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
