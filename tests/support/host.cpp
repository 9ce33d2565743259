#include "tests/support/host.hpp"

#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>

#include <fstream>
#include <thread>

#include "control/kernel/links.hpp"
#include "control/kernel/sysctl.hpp"
#include "ipopt/socket.hpp"
#include "os/tcp.hpp"

namespace hoplax::test {
namespace {

// So that RouterProcess starts the hoplaxd of this build.
// NOLINTNEXTLINE(concurrency-mt-unsafe)
const int path_is_set = setenv("PATH", fmt::format("{}:{}", built(""), getenv("PATH")).c_str(), 1);

}  // namespace

Host::Host() {
    inside([] { kernel::write_sysctl("ipv6/conf/default/disable_ipv6", 1); });
    sysctl("ipv4/icmp_ratelimit", 0);
    ip("link set lo up");
}

void Host::sysctl(const std::string& name, int value) const {
    inside([&] { kernel::require_sysctl(name, value); });
}

void Host::join_ipv4(const std::string& interface, int network) const {
    ip(fmt::format("address add 10.0.{0}.2/24 dev {1}\nroute add default via 10.0.{0}.1", network,
                   interface));
}

void Host::enable_ipv6(const std::string& interface) const {
    sysctl("ipv6/icmp/ratelimit", 0);
    for (const std::string& link : {interface, std::string("lo")}) {
        sysctl(fmt::format("ipv6/conf/{}/accept_dad", link), 0);
        sysctl(fmt::format("ipv6/conf/{}/disable_ipv6", link), 0);
    }
}

void Host::join_ipv6(const std::string& interface, int network) const {
    enable_ipv6(interface);
    ip(fmt::format("address add fd00:{0}::2/64 dev {1} nodad\nroute add default via fd00:{0}::1",
                   network, interface));
}

bool Host::pings(std::string_view address) const {
    return run(fmt::format("ping -n -c 1 -W 1 {}", address)).status == 0;
}

Descriptor Host::udp_to(std::string_view endpoint, const Bytes& options) const {
    const Endpoint far = Endpoint::parse(endpoint);
    Descriptor made = inside([&] { return udp_socket(far.family()); });
    const bool is_ipv6 = far.address.is_ipv6();
    check(setsockopt(made.get(), is_ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
                     is_ipv6 ? IPV6_HOPOPTS : IP_OPTIONS, options.data(), options.size()),
          "set options");
    check(connect_to(made.get(), far), "connect");
    return made;
}

Inbox Host::listen(std::uint16_t port) const {
    return inside([&] { return Inbox({IpAddress::any(Family::ipv6), port}); });
}

void Host::send_frames(const std::string& interface, const std::vector<Bytes>& frames) const {
    inside([&] {
        const Descriptor raw(
            check(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0), "make a packet socket"));
        sockaddr_ll link{};
        link.sll_family = AF_PACKET;
        link.sll_ifindex = static_cast<int>(if_nametoindex(interface.c_str()));
        for (const Bytes& frame : frames) {
            sendto(raw.get(), frame.data(), frame.size(), 0, reinterpret_cast<sockaddr*>(&link),
                   sizeof link);
        }
    });
}

MacAddress Host::mac_of(const std::string& interface) const {
    return inside([&] {
        Netlink netlink;
        return kernel::find_link(netlink, interface).value().mac;
    });
}

bool send_datagram(const Descriptor& socket, const Bytes& payload, std::optional<Option> option) {
    Bytes copy = payload;
    iovec part{copy.data(), copy.size()};
    msghdr message{nullptr, 0, &part, 1};
    OptionMessage control;
    if (option) {
        control.attach(message, *option,
                       family_of(socket.get()) == Family::ipv6
                           ? std::optional(hop_by_hop::default_type)
                           : std::nullopt);
    }
    return sendmsg(socket.get(), &message, 0) == std::ssize(payload);
}

std::jthread steadily(double per_second, std::function<void()> send) {
    return std::jthread([per_second, send = std::move(send)](const std::stop_token& stop) {
        const auto start = std::chrono::steady_clock::now();
        for (double sent = 0; !stop.stop_requested(); ++sent) {
            std::this_thread::sleep_until(start + std::chrono::duration<double>(sent / per_second));
            send();
        }
    });
}

std::vector<Received> receive(Inbox& inbox, std::size_t count, std::chrono::milliseconds patience) {
    std::vector<Received> all;
    pollfd watched{inbox.fd(), POLLIN, 0};
    while (all.size() < count && poll(&watched, 1, static_cast<int>(patience.count())) > 0) {
        inbox.read([&](const Inbox::Packet& packet) {
            all.push_back({{packet.head.begin(), packet.head.end()},
                           packet.size,
                           packet.ttl,
                           packet.option,
                           packet.received});
        });
    }
    return all;
}

std::size_t tcp_transfer(const Host& from, const Host& to, std::string_view endpoint,
                         std::size_t size, std::chrono::seconds patience) {
    static constexpr std::size_t period = 251;
    const Endpoint far = Endpoint::parse(endpoint);
    const Descriptor listener = to.inside([&] { return tcp_listener(far, patience); });
    const Descriptor client = from.inside([&] { return tcp_socket(far.family(), patience); });
    check(connect_to(client.get(), far), "connect over TCP");
    const Descriptor server(
        check(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC), "accept"));
    const std::jthread writer([&] {
        Bytes block(period * 256);
        std::ranges::generate(block, [next = std::size_t{0}]() mutable { return next++ % period; });
        for (std::size_t left = size; left > 0; left -= std::min(left, block.size())) {
            if (send(client.get(), block.data(), std::min(left, block.size()), MSG_NOSIGNAL) < 0) {
                break;
            }
        }
    });
    const auto give_up = std::chrono::steady_clock::now() + patience;
    std::size_t intact = 0;
    Bytes buffer(65'536);
    for (ssize_t got = 1; got > 0 && intact < size && std::chrono::steady_clock::now() < give_up;) {
        got = recv(server.get(), buffer.data(), buffer.size(), 0);
        for (ssize_t i = 0; i < got; ++i) {
            got = buffer[i] == intact % period ? got : 0;
            intact += got != 0 ? 1 : 0;
        }
    }
    shutdown(client.get(), SHUT_RDWR);
    return intact;
}

std::size_t resident_bytes(int pid) {
    std::size_t pages = 0;
    std::ifstream(fmt::format("/proc/{}/statm", pid)) >> pages >> pages;
    return pages * 4096;
}

}  // namespace hoplax::test
