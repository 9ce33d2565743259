#include "control/streams/sockets.hpp"

#include "dataplane/wire/ipv4.hpp"
#include "os/udp.hpp"

namespace hoplax::streams {
namespace {

Descriptor raw_socket(Family family, int protocol) {
    return Descriptor(socket(domain_of(family), SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, protocol));
}

constexpr int socket_room = 4 << 20;

/// It takes the IP header as given.
Descriptor sending_socket(Family family) {
    Descriptor made = raw_socket(family, IPPROTO_RAW);
    const bool is_ipv6 = family == Family::ipv6;
    const int off = 0;
    setsockopt(made.get(), is_ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
               is_ipv6 ? IPV6_MULTICAST_LOOP : IP_MULTICAST_LOOP, &off, sizeof off);
    setsockopt(made.get(), SOL_SOCKET, SO_SNDBUFFORCE, &socket_room, sizeof socket_room);
    return made;
}

template <class Info>
void attach(msghdr& header, int level, int type, const Info& info) {
    header.msg_controllen = CMSG_SPACE(sizeof info);
    cmsghdr* control = CMSG_FIRSTHDR(&header);
    control->cmsg_len = CMSG_LEN(sizeof info);
    control->cmsg_level = level;
    control->cmsg_type = type;
    store(CMSG_DATA(control), info);
}

}  // namespace

Sockets::Sockets() {
    for (const Family family : families) {
        in_[family] = raw_socket(family, IPPROTO_RSVP);
        out_[family] = sending_socket(family);
        if (!is_open(family)) {
            continue;
        }
        const bool is_ipv6 = family == Family::ipv6;
        const int level = is_ipv6 ? IPPROTO_IPV6 : IPPROTO_IP;
        set_option(fd(family), level, is_ipv6 ? IPV6_RECVPKTINFO : IP_PKTINFO, 1);
        set_option(fd(family), level, is_ipv6 ? IPV6_RECVHOPLIMIT : IP_RECVTTL, 1);
        setsockopt(fd(family), SOL_SOCKET, SO_RCVBUFFORCE, &socket_room, sizeof socket_room);
    }
}

void Sockets::read(Family family, const Take& take) const {
    for (int count = 0; count < 64; ++count) {
        std::array<std::uint8_t, 2048> bytes;
        alignas(cmsghdr) std::array<char, 128> control{};
        iovec part{bytes.data(), bytes.size()};
        msghdr header{nullptr, 0, &part, 1, control.data(), control.size(), 0};
        const ssize_t size = recvmsg(fd(family), &header, 0);
        if (size < 0) {
            return;
        }
        int link = 0;
        int ttl = 0;
        for (cmsghdr* one = CMSG_FIRSTHDR(&header); one != nullptr;
             one = CMSG_NXTHDR(&header, one)) {
            if (one->cmsg_type == IP_PKTINFO) {
                link = load<in_pktinfo>(CMSG_DATA(one)).ipi_ifindex;
            } else if (one->cmsg_type == IPV6_PKTINFO) {
                link = static_cast<int>(load<in6_pktinfo>(CMSG_DATA(one)).ipi6_ifindex);
            } else if (one->cmsg_type == IP_TTL || one->cmsg_type == IPV6_HOPLIMIT) {
                ttl = load<int>(CMSG_DATA(one));
            }
        }
        const std::size_t start = family == Family::ipv4 ? Ipv4Header(bytes.data()).size() : 0;
        take(std::span(bytes).first(static_cast<std::size_t>(size)).subspan(start), link, ttl);
    }
}

/// Linux routes such a packet by the address that it is sent to, and not by the one in it.
bool Sockets::send(const Message& message, const IpAddress& neighbour, int link) {
    std::vector<std::uint8_t> packet = message.packet_to(neighbour);
    const Family family = message.key.family();
    SocketAddress to = Endpoint{neighbour.family() == family ? neighbour : message.key.destination,
                                0, static_cast<std::uint32_t>(link)}
                           .socket_address();
    alignas(cmsghdr) std::array<char, 64> control{};
    iovec part{packet.data(), packet.size()};
    msghdr header{to.get(), to.size, &part, 1, control.data(), control.size(), 0};
    const IpAddress& own = message.hop.address;
    if (family == Family::ipv4) {
        attach(header, IPPROTO_IP, IP_PKTINFO, in_pktinfo{link, {own.ipv4().network_order()}, {}});
    } else {
        attach(header, IPPROTO_IPV6, IPV6_PKTINFO,
               in6_pktinfo{std::bit_cast<in6_addr>(own.ipv6()), static_cast<unsigned>(link)});
    }
    if (own.is_unspecified()) {
        return false;
    }
    if (sendmsg(out_[family].get(), &header, 0) >= 0) {
        return true;
    }
    // Messages for silent neighbours fill a socket for the 3 s that Linux looks for those. A new
    // socket leaves them behind.
    Descriptor fresh = errno == EAGAIN ? sending_socket(family) : Descriptor();
    if (!fresh) {
        return false;
    }
    out_[family] = std::move(fresh);
    return sendmsg(out_[family].get(), &header, 0) >= 0;
}

IpAddress Sockets::own_address(const IpAddress& neighbour, int link) {
    const Descriptor probe(socket(domain_of(neighbour.family()), SOCK_DGRAM | SOCK_CLOEXEC, 0));
    setsockopt(probe.get(), SOL_SOCKET, SO_BINDTOIFINDEX, &link, sizeof link);
    // Connecting sends nothing.
    return connect_to(probe.get(), {neighbour, 9, static_cast<std::uint32_t>(link)}) == 0
               ? local_endpoint(probe.get()).address
               : IpAddress::any(neighbour.family());
}

}  // namespace hoplax::streams
