#include "os/udp.hpp"

#include <net/if.h>
#include <netdb.h>

#include <bit>
#include <charconv>
#include <cstring>
#include <set>

namespace hoplax {

namespace {

/// Zero if the host has no "%INTERFACE", which is taken off.
std::uint32_t take_zone(std::string& host) {
    const auto start = host.find('%');
    if (start == std::string::npos) {
        return 0;
    }
    const std::string name = host.substr(start + 1, host.find(']') - start - 1);
    host.erase(start, name.size() + 1);
    return index_of_interface(name);
}

IpAddress look_up(const std::string& name, int domain) {
    addrinfo wanted{};
    wanted.ai_family = domain;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(name.c_str(), nullptr, &wanted, &found)) {
        throw InputError("cannot find the host \"{}\": {}", name, gai_strerror(error));
    }
    std::vector<IpAddress> all;
    for (const addrinfo* one = found; one != nullptr; one = one->ai_next) {
        SocketAddress address;
        std::memcpy(address.get(), one->ai_addr, one->ai_addrlen);
        all.push_back(Endpoint::of(address).address);
    }
    freeaddrinfo(found);
    return std::ranges::min(all, {}, &IpAddress::family);
}

int level_of(Family family) {
    return family == Family::ipv6 ? int{IPPROTO_IPV6} : int{IPPROTO_IP};
}

sockaddr_storage stored(const Endpoint& endpoint) {
    sockaddr_storage storage{};
    std::memcpy(&storage, endpoint.socket_address().get(), sizeof(sockaddr_in6));
    return storage;
}

}  // namespace

Endpoint Endpoint::parse(std::string_view text) {
    const auto colon = text.rfind(':');
    const std::string_view digits = colon == std::string_view::npos ? "" : text.substr(colon + 1);
    std::string host(text.substr(0, colon));
    if (host.find(':') != std::string::npos && !host.starts_with('[')) {
        throw InputError(
            "\"{}\" is not HOST:PORT; an IPv6 address goes in brackets, as in [::1]:9000", text);
    }
    std::uint16_t port = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), port);
    if (error != std::errc() || end != digits.end() || port == 0 || colon == 0) {
        throw InputError("\"{}\" is not HOST:PORT, with a port from 1 to 65535", text);
    }
    const std::uint32_t zone = take_zone(host);
    return {resolve_host(host), port, zone};
}

Endpoint Endpoint::of(const SocketAddress& address) {
    const sockaddr_in6& wide = address.storage;
    const std::span<const std::uint8_t> bytes(wide.sin6_addr.s6_addr);
    const std::uint16_t port = ntohs(wide.sin6_port);
    if (wide.sin6_family != AF_INET6) {
        return {Ipv4Address::from_network(wide.sin6_flowinfo), port};  // where sin_addr lies
    }
    if (IN6_IS_ADDR_V4MAPPED(&wide.sin6_addr)) {
        return {IpAddress::from_network(bytes.last(4)), port};
    }
    return {IpAddress::from_network(bytes), port, wide.sin6_scope_id};
}

SocketAddress Endpoint::socket_address() const {
    if (address.is_ipv6()) {
        return {{AF_INET6, htons(port), 0, std::bit_cast<in6_addr>(address.ipv6()), zone}};
    }
    const sockaddr_in narrow{AF_INET, htons(port), {address.ipv4().network_order()}, {}};
    SocketAddress result{.size = sizeof narrow};
    std::memcpy(result.get(), &narrow, sizeof narrow);
    return result;
}

std::string Endpoint::text() const {
    return fmt::format(fmt::runtime(address.is_ipv6() ? "[{}]:{}" : "{}:{}"), address.text(), port);
}

IpAddress resolve_host(const std::string& host) {
    const bool is_in_brackets = host.starts_with('[') && host.ends_with(']');
    const std::string bare = is_in_brackets ? host.substr(1, host.size() - 2) : host;
    if (const auto address = IpAddress::parse(bare)) {
        return Endpoint::of(Endpoint{*address}.socket_address()).address;
    }
    if (bare.find(':') != std::string::npos) {
        throw InputError("\"{}\" is not an IPv6 address", bare);
    }
    // The resolver would take a slip such as "10.0.1" for an address.
    if (bare.find_first_not_of("0123456789.") == std::string::npos) {
        throw InputError("\"{}\" is not an IPv4 address", bare);
    }
    return look_up(bare, is_in_brackets ? AF_INET6 : AF_UNSPEC);
}

std::uint32_t index_of_interface(const std::string& name) {
    const std::uint32_t index = if_nametoindex(name.c_str());
    if (index == 0) {
        throw InputError("there is no interface {}; `ip link` lists them", name);
    }
    return index;
}

Descriptor udp_socket(Family family) {
    return Descriptor(check(socket(domain_of(family), SOCK_DGRAM | SOCK_CLOEXEC, 0),
                            "make a UDP socket for {}", name_of(family)));
}

Descriptor bound_socket(int type, Endpoint local) {
    if (local.lacks_zone()) {
        throw InputError("{} is link-local, so name its interface too", local.address.text());
    }
    Descriptor made(socket(domain_of(local.family()), type | SOCK_CLOEXEC, 0));
    if (made && local.address.is_ipv6()) {
        set_option(made.get(), IPPROTO_IPV6, IPV6_V6ONLY, 0);
    }
    if (made && type == SOCK_STREAM) {
        set_option(made.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    }
    const int result = made ? bind_to(made.get(), local) : -1;
    if (result != 0 && local.address == IpAddress::any(Family::ipv6)) {
        return bound_socket(type, {{}, local.port});
    }
    check(result, "listen on {} {}", type == SOCK_STREAM ? "TCP" : "UDP", local.text());
    return made;
}

void join_group(int socket, const Endpoint& group, std::span<const IpAddress> sources) {
    const int level = level_of(group.family());
    const char* advice = group.zone == 0 ? " (with no route to it, name an interface)" : "";
    if (sources.empty()) {
        const group_req request{group.zone, stored(group)};
        check(setsockopt(socket, level, MCAST_JOIN_GROUP, &request, sizeof request), "join {}{}",
              group.address.text(), advice);
    }
    for (const IpAddress& source : std::set(sources.begin(), sources.end())) {
        if (source.family() != group.family() || source.is_multicast() || source.is_unspecified()) {
            throw InputError("a source of {} is the {} address of a host, and {} is not",
                             group.address.text(), name_of(group.family()), source.text());
        }
        const group_source_req request{group.zone, stored(group), stored({source})};
        check(setsockopt(socket, level, MCAST_JOIN_SOURCE_GROUP, &request, sizeof request),
              "join {} for the source {}{}", group.address.text(), source.text(), advice);
    }
}

void leave_group(int socket, const Endpoint& group) {
    const group_req request{group.zone, stored(group)};
    setsockopt(socket, level_of(group.family()), MCAST_LEAVE_GROUP, &request, sizeof request);
}

Descriptor group_socket(const Endpoint& group, std::span<const IpAddress> sources) {
    Descriptor made = udp_socket(group.family());
    set_option(made.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    if (!group.address.is_ipv6()) {  // or it hears the group wherever another socket has joined
        set_option(made.get(), IPPROTO_IP, IP_MULTICAST_ALL, 0);
    }
    join_group(made.get(), group, sources);
    check(bind_to(made.get(), group), "listen on {}", group.text());
    return made;
}

void untie(int socket, std::uint32_t interface) {
    int tied_to = 0;
    socklen_t size = sizeof tied_to;
    getsockopt(socket, SOL_SOCKET, SO_BINDTOIFINDEX, &tied_to, &size);
    const std::uint16_t port = local_endpoint(socket).port;
    // This also drops the interface, which only a privileged process could change otherwise.
    const sockaddr nobody{AF_UNSPEC};
    check(connect(socket, &nobody, sizeof nobody), "disconnect a socket");
    if (tied_to != 0) {
        set_option(socket, SOL_SOCKET, SO_BINDTOIFINDEX, interface);
    }
    if (const Endpoint local = local_endpoint(socket); local.port == 0) {
        bind_to(socket, {local.address, port});  // if it has just been taken, Linux picks another
    }
}

Family family_of(int socket) {
    int domain = AF_INET;
    socklen_t size = sizeof domain;
    getsockopt(socket, SOL_SOCKET, SO_DOMAIN, &domain, &size);
    return domain == AF_INET6 ? Family::ipv6 : Family::ipv4;
}

void set_ttl(int socket, int ttl) {
    const bool is_ipv6 = family_of(socket) == Family::ipv6;
    const int level = level_of(family_of(socket));
    set_option(socket, level, is_ipv6 ? IPV6_UNICAST_HOPS : IP_TTL, ttl);
    set_option(socket, level, is_ipv6 ? IPV6_MULTICAST_HOPS : IP_MULTICAST_TTL, ttl);
}

Endpoint local_endpoint(int socket) {
    SocketAddress address;
    check(getsockname(socket, address.get(), &address.size), "read a socket's address");
    return Endpoint::of(address);
}

void widen_receive_buffer(int socket) {
    const int room = 32 << 20;
    if (setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room) != 0) {
        set_option(socket, SOL_SOCKET, SO_RCVBUF, room);
    }
}

int bind_to(int socket, Endpoint local) {
    SocketAddress address = local.socket_address();
    return bind(socket, address.get(), address.size);
}

int connect_to(int socket, Endpoint remote) {
    SocketAddress address = remote.socket_address();
    return connect(socket, address.get(), address.size);
}

ssize_t send_to(int socket, std::span<const std::uint8_t> bytes, Endpoint remote) {
    SocketAddress address = remote.socket_address();
    return sendto(socket, bytes.data(), bytes.size(), MSG_DONTWAIT, address.get(), address.size);
}

}  // namespace hoplax
