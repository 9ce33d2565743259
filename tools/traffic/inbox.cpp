#include "tools/traffic/inbox.hpp"

#include <linux/sock_diag.h>

#include <bit>
#include <cstring>

#include "ipopt/socket.hpp"
#include "os/log.hpp"
#include "os/timespec.hpp"
#include "tools/traffic/nic_clock.hpp"

namespace hoplax {
namespace {

constexpr std::size_t packets_per_read = 64;

template <class Value>
Value value_of(const cmsghdr* message) {
    Value value{};
    std::memcpy(&value, CMSG_DATA(message), sizeof value);
    return value;
}

/// Takes up what a control message says of the way that the packet came.
void read_way(const cmsghdr* message, Inbox::Packet& packet) {
    const std::pair<int, int> kind(message->cmsg_level, message->cmsg_type);
    if (kind == std::pair<int, int>(IPPROTO_IP, IP_TTL) ||
        kind == std::pair<int, int>(IPPROTO_IPV6, IPV6_HOPLIMIT)) {
        packet.ttl = value_of<int>(message);
    } else if (kind == std::pair<int, int>(IPPROTO_IP, IP_PKTINFO)) {
        packet.to = Ipv4Address::from_network(value_of<in_pktinfo>(message).ipi_spec_dst.s_addr);
    } else if (kind == std::pair<int, int>(IPPROTO_IPV6, IPV6_PKTINFO) &&
               packet.from.address.is_ipv6()) {
        const auto to = value_of<Ipv6Address>(message);
        packet.to = to.is_multicast() ? Ipv6Address() : to;
    }
}

template <class Value>
void send_with_control(int socket, std::span<const std::uint8_t> bytes, Endpoint to, int level,
                       int type, const Value& value) {
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof value)> control{};
    SocketAddress address = to.socket_address();
    iovec part{const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
    const msghdr message{address.get(), address.size, &part, 1, control.data(), control.size(), 0};
    const cmsghdr head{CMSG_LEN(sizeof value), level, type};
    std::memcpy(control.data(), &head, sizeof head);
    std::memcpy(&control[CMSG_LEN(0)], &value, sizeof value);
    sendmsg(socket, &message, MSG_DONTWAIT);
}

}  // namespace

struct Inbox::Buffers {
    struct Slot {
        std::vector<std::uint8_t> head;
        alignas(cmsghdr)
            std::array<char, CMSG_SPACE(sizeof(timespec)) + CMSG_SPACE(3 * sizeof(timespec)) +
                                 CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(in_pktinfo)) +
                                 CMSG_SPACE(sizeof(in6_pktinfo)) + received_options_space> control;
        SocketAddress from;
        iovec part;
    };

    std::array<Slot, packets_per_read> slots;
    std::array<mmsghdr, packets_per_read> messages;
};

Inbox::Inbox(Endpoint local, std::vector<IpAddress> sources, std::size_t longest)
    : Inbox(local.address.is_multicast() ? group_socket(local, sources)
                                         : bound_socket(SOCK_DGRAM, local),
            longest) {
    if (local.address.is_multicast()) {
        membership_ = {local, std::move(sources), udp_socket(local.family())};
    }
}

Inbox::Inbox(Descriptor socket, std::size_t longest)
    : socket_(std::move(socket)), buffers_(std::make_unique<Buffers>()) {
    for (Buffers::Slot& slot : buffers_->slots) {
        slot.head.resize(longest);
    }
    widen_receive_buffer(fd());
    set_option(fd(), SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set_option(fd(), IPPROTO_IP, IP_RECVTTL, 1);
    set_option(fd(), IPPROTO_IP, IP_PKTINFO, 1);
    check(receive_options(fd()) ? -1 : 0, "ask for IP options");
    if (family_of(fd()) == Family::ipv6) {
        set_option(fd(), IPPROTO_IPV6, IPV6_RECVHOPLIMIT, 1);
        set_option(fd(), IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
    }
}

Inbox::Inbox(Inbox&&) noexcept = default;
Inbox::~Inbox() = default;

void Inbox::use(NicClock& clock) {
    set_option(fd(), SOL_SOCKET, SO_TIMESTAMPING,
               SOF_TIMESTAMPING_RX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE);
    nic_clock_ = &clock;
}

void Inbox::move_to(std::uint32_t interface) {
    untie(fd(), interface);
    if (membership_) {
        leave_group(fd(), membership_->group);
        membership_->group.zone = interface;
        try {
            join_group(fd(), membership_->group, membership_->sources);
        } catch (const std::system_error& error) {  // it may have gone again
            log::warning("{}", error.what());
        }
    }
}

bool Inbox::read(const std::function<void(const Packet&)>& reader) {
    auto& [slots, messages] = *buffers_;
    for (std::size_t i = 0; i < packets_per_read; ++i) {
        Buffers::Slot& slot = slots[i];
        slot.part = {slot.head.data(), slot.head.size()};
        messages[i].msg_hdr = {slot.from.get(),     slot.from.size,      &slot.part, 1,
                               slot.control.data(), slot.control.size(), 0};
    }
    const int count =
        recvmmsg(fd(), messages.data(), packets_per_read, MSG_DONTWAIT | MSG_TRUNC, nullptr);
    for (int i = 0; i < count; ++i) {
        auto& [message, size] = messages[i];
        Packet packet{{slots[i].head.data(), std::min<std::size_t>(size, slots[i].head.size())},
                      size,
                      Endpoint::of(slots[i].from),
                      {},
                      0,
                      received_option(message, {}, ipv6_option_)};
        std::optional<WallTime> by_nic;
        for (cmsghdr* at = CMSG_FIRSTHDR(&message); at != nullptr; at = CMSG_NXTHDR(&message, at)) {
            if (at->cmsg_level == SOL_SOCKET && at->cmsg_type == SCM_TIMESTAMPNS) {
                packet.received = WallTime(from_timespec(value_of<timespec>(at)));
            } else if (at->cmsg_level == SOL_SOCKET && at->cmsg_type == SCM_TIMESTAMPING) {
                by_nic = nic_clock_->time_in(*at);
            } else {
                read_way(at, packet);
            }
        }
        packet.received = by_nic.value_or(packet.received);
        packet.is_nic_stamped = by_nic.has_value();
        reader(packet);
    }
    return count == packets_per_read;
}

void Inbox::answer(const Packet& packet, std::span<const std::uint8_t> bytes, Endpoint to) const {
    const int socket = membership_ ? membership_->answering.get() : fd();
    if (to.address.is_ipv6()) {
        const Ipv6Address source = packet.to.is_ipv6() ? packet.to.ipv6() : Ipv6Address();
        send_with_control(socket, bytes, to, IPPROTO_IPV6, IPV6_PKTINFO,
                          in6_pktinfo{std::bit_cast<in6_addr>(source)});
    } else {
        const Ipv4Address source = packet.to.is_ipv6() ? Ipv4Address() : packet.to.ipv4();
        send_with_control(socket, bytes, to, IPPROTO_IP, IP_PKTINFO,
                          in_pktinfo{.ipi_spec_dst = {source.network_order()}});
    }
}

std::uint64_t Inbox::overflows() const {
    std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
    socklen_t size = sizeof memory;
    getsockopt(fd(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
    return memory[SK_MEMINFO_DROPS];
}

}  // namespace hoplax
