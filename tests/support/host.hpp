#pragma once

#include <thread>

#include "tests/support/frames.hpp"
#include "tests/support/programs.hpp"
#include "tools/lab/ip_commands.hpp"
#include "tools/lab/router_process.hpp"
#include "tools/traffic/inbox.hpp"

namespace hoplax::test {

/// A plain Linux machine in a namespace. IPv6 is off, so that its links are quiet.
class Host : public NetNamespace {
public:
    Host();

    Ran run(std::string_view command) const { return test::run(words(command), this); }
    void ip(const std::string& commands) const { run_ip(*this, commands); }
    void sysctl(const std::string& name, int value) const;

    /// As 10.0.N.2, with 10.0.N.1 as its router.
    void join_ipv4(const std::string& interface, int network) const;
    /// With addresses that work at once.
    void enable_ipv6(const std::string& interface) const;
    /// As fd00:N::2, with fd00:N::1 as its router.
    void join_ipv6(const std::string& interface, int network) const;

    /// Whether an answer comes within a second.
    bool pings(std::string_view address) const;

    /// Each of its datagrams has these IP options, or this hop-by-hop header.
    Descriptor udp_to(std::string_view endpoint, const Bytes& options = {}) const;
    Inbox listen(std::uint16_t port) const;
    void send_frames(const std::string& interface, const std::vector<Bytes>& frames) const;
    MacAddress mac_of(const std::string& interface) const;
};

/// Returns whether Linux took it.
bool send_datagram(const Descriptor& socket, const Bytes& payload,
                   std::optional<Option> option = {});

/// Calls `send` so often a second, until it is stopped.
std::jthread steadily(double per_second, std::function<void()> send);

struct Received {
    Bytes head;
    std::size_t size;
    int ttl;
    std::optional<Option> option;
    WallTime time;
};

/// Until `count` have come, or none has for as long as `patience`.
std::vector<Received> receive(Inbox& inbox, std::size_t count,
                              std::chrono::milliseconds patience = std::chrono::seconds(5));

/// Sends `size` bytes over TCP, and returns how many arrived intact within `patience`.
std::size_t tcp_transfer(const Host& from, const Host& to, std::string_view endpoint,
                         std::size_t size,
                         std::chrono::seconds patience = std::chrono::seconds(60));

/// A process's resident memory.
std::size_t resident_bytes(int pid);

}  // namespace hoplax::test
