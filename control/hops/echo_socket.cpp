#include "control/hops/echo_socket.hpp"

#include <linux/errqueue.h>
#include <netinet/icmp6.h>
#include <netinet/ip_icmp.h>

#include <random>
#include <utility>

#include "dataplane/wire/ipv4.hpp"
#include "os/udp.hpp"

namespace hoplax {
namespace {

constexpr std::size_t echo_size = 8;

/// The numbers in which the two versions of ICMP differ.
struct Dialect {
    int protocol;
    int level;
    int receive_errors;
    int receive_ttl;
    int ttl;
    std::uint8_t request;
    std::uint8_t reply;
    std::uint8_t time_exceeded;
    std::uint8_t unreachable;
};

constexpr ByFamily<Dialect> dialects{
    {IPPROTO_ICMP, IPPROTO_IP, IP_RECVERR, IP_RECVTTL, IP_TTL, ICMP_ECHO, ICMP_ECHOREPLY,
     ICMP_TIME_EXCEEDED, ICMP_DEST_UNREACH},
    {IPPROTO_ICMPV6, IPPROTO_IPV6, IPV6_RECVERR, IPV6_RECVHOPLIMIT, IPV6_HOPLIMIT,
     ICMP6_ECHO_REQUEST, ICMP6_ECHO_REPLY, ICMP6_TIME_EXCEEDED, ICMP6_DST_UNREACH}};

Descriptor icmp_socket(Family family, int type) {
    return Descriptor(
        socket(domain_of(family), type | SOCK_NONBLOCK | SOCK_CLOEXEC, dialects[family].protocol));
}

/// A ping socket's port is its identifier. If another socket has that one, Linux picks a free one.
void ask_for_identifier(int socket, Family family, std::uint16_t identifier) {
    set_option(socket, SOL_SOCKET, SO_REUSEADDR, 0);  // or the two would take each other's answers
    SocketAddress own = Endpoint{Prefix::all_of(family).address, identifier}.socket_address();
    if (bind(socket, own.get(), own.size) != 0 && errno != EADDRINUSE) {
        check(-1, "bind a ping socket");
    }
}

std::vector<IpAddress> recorded_in(std::span<const std::uint8_t> options) {
    while (!options.empty() && options[0] == IPOPT_NOP) {
        options = options.subspan(1);
    }
    std::vector<IpAddress> addresses;
    if (options.size() >= 3 && options[0] == IPOPT_RR) {
        // The pointer counts from 1, and Linux has put the sender's address in the first slot.
        for (std::size_t at = 7; at + 4 < options[2] && at + 4 <= options.size(); at += 4) {
            addresses.push_back(IpAddress::from_network(options.subspan(at, 4)));
        }
    }
    return addresses;
}

/// Returns false for an error that says nothing of the path.
bool read_control_message(const cmsghdr& message, const Dialect& dialect,
                          EchoSocket::Answer& answer) {
    const std::span<const std::uint8_t> data(CMSG_DATA(&message), message.cmsg_len - CMSG_LEN(0));
    if (message.cmsg_type == dialect.ttl) {
        std::memcpy(&answer.ttl, data.data(), sizeof answer.ttl);
    } else if (message.cmsg_level == IPPROTO_IP && message.cmsg_type == IP_RECVOPTS) {
        answer.recorded = recorded_in(data);
    } else if (message.cmsg_type == dialect.receive_errors) {
        struct {
            sock_extended_err error;
            sockaddr_in6 sender;
        } report{};
        std::memcpy(&report, data.data(), std::min(sizeof report, data.size()));
        answer.from = Endpoint::of({report.sender}).address;
        answer.kind = report.error.ee_type == dialect.time_exceeded
                          ? EchoSocket::Answer::Kind::time_exceeded
                          : EchoSocket::Answer::Kind::unreachable;
        return report.error.ee_type == dialect.time_exceeded ||
               report.error.ee_type == dialect.unreachable;
    }
    return true;
}

}  // namespace

std::uint16_t EchoFlow::random_identifier() {
    return static_cast<std::uint16_t>(1 + std::random_device()() % 0xffff);
}

EchoSocket::EchoSocket(IpAddress target, EchoFlow flow)
    : target_(target), socket_(icmp_socket(target.family(), SOCK_DGRAM)), flow_(flow) {
    if (socket_) {
        ask_for_identifier(fd(), target.family(), flow.identifier);
    } else {
        socket_ = icmp_socket(target.family(), SOCK_RAW);
        is_raw_ = true;
    }
    if (!socket_) {
        throw Failure(
            "this user may not send ICMP; use sudo, add the user's group to the sysctl "
            "net.ipv4.ping_group_range, or ask a hoplaxd with `hoplax hops --socket`");
    }
    const Dialect& dialect = dialects[target.family()];
    set_option(fd(), dialect.level, dialect.receive_errors, 1);
    set_option(fd(), dialect.level, dialect.receive_ttl, 1);
    if (!target.is_ipv6()) {
        set_option(fd(), IPPROTO_IP, IP_RECVOPTS, 1);
    }
}

int EchoSocket::send(std::uint16_t sequence, int ttl, bool record_route) {
    set_ttl(fd(), ttl);
    if (!target_.is_ipv6()) {
        const std::array<std::uint8_t, 40> record{IPOPT_NOP, IPOPT_RR, 39, IPOPT_MINOFF};
        check(setsockopt(fd(), IPPROTO_IP, IP_OPTIONS, record.data(),
                         record_route ? record.size() : 0),
              "set IP options");
    }
    const auto number = static_cast<std::uint16_t>(flow_.first_sequence + sequence);
    std::array<std::uint8_t, echo_size + 2> request{dialects[target_.family()].request};
    store_be16(&request[4], flow_.identifier);
    store_be16(&request[6], number);
    store_be16(&request[8], static_cast<std::uint16_t>(~number));  // cancels it in the checksum
    store_be16(&request[2], static_cast<std::uint16_t>(~word_sum(request)));  // Linux redoes IPv6's
    // An earlier request's ICMP error may fail the first try.
    const bool sent =
        send_to(fd(), request, {target_}) >= 0 || send_to(fd(), request, {target_}) >= 0;
    return sent ? 0 : errno;
}

std::optional<EchoSocket::Answer> EchoSocket::read() {
    // Bounded, since a raw socket sees all of the host's ICMP.
    bool got_any = true;
    for (int round = 0; round < 64 && std::exchange(got_any, false); ++round) {
        for (const int queue : {int{MSG_ERRQUEUE}, 0}) {
            if (auto answer = read_from(queue, got_any)) {
                return answer;
            }
        }
    }
    return std::nullopt;
}

std::optional<EchoSocket::Answer> EchoSocket::read_from(int queue, bool& got_any) {
    std::array<std::uint8_t, 128> bytes{};
    alignas(cmsghdr) std::array<char, 512> control{};
    const Dialect& dialect = dialects[target_.family()];
    SocketAddress peer;
    iovec part{bytes.data(), bytes.size()};
    msghdr message{peer.get(), peer.size, &part, 1, control.data(), control.size(), 0};
    const ssize_t size = recvmsg(fd(), &message, queue);
    got_any |= size >= 0;
    // An error comes with the request itself, and only a raw IPv4 socket's reply with an IP header.
    const std::size_t at =
        is_raw_ && queue == 0 && !target_.is_ipv6() ? Ipv4Header(bytes.data()).size() : 0;
    if (size < static_cast<ssize_t>(at + echo_size) ||
        bytes[at] != (queue == 0 ? dialect.reply : dialect.request) ||
        (is_raw_ && load_be16(&bytes[at + 4]) != flow_.identifier)) {
        return std::nullopt;
    }
    Answer answer{
        .sequence = static_cast<std::uint16_t>(load_be16(&bytes[at + 6]) - flow_.first_sequence),
        .from = Endpoint::of(peer).address};
    for (cmsghdr* one = CMSG_FIRSTHDR(&message); one != nullptr; one = CMSG_NXTHDR(&message, one)) {
        if (one->cmsg_level == dialect.level && !read_control_message(*one, dialect, answer)) {
            return std::nullopt;
        }
    }
    return answer;
}

}  // namespace hoplax
