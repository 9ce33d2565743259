#include "tools/traffic/inbox.hpp"

#include <linux/sock_diag.h>

#include <cstring>

#include "ipopt/socket.hpp"
#include "os/timespec.hpp"
#include "tools/traffic/nic_clock.hpp"

namespace hoplax {
namespace {

constexpr std::size_t letters_per_read = 64;

template <class Value>
Value value_of(const cmsghdr* message) {
    Value value{};
    std::memcpy(&value, CMSG_DATA(message), sizeof value);
    return value;
}

}  // namespace

struct Inbox::Buffers {
    struct Slot {
        std::array<std::uint8_t, head_size> head;
        alignas(cmsghdr)
            std::array<char, CMSG_SPACE(sizeof(timespec)) + CMSG_SPACE(3 * sizeof(timespec)) +
                                 CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(in_pktinfo)) +
                                 received_options_space> control;
        sockaddr_in from;
        iovec part;
    };

    std::array<Slot, letters_per_read> slots;
    std::array<mmsghdr, letters_per_read> messages;
};

Inbox::Inbox(Endpoint local) : socket_(udp_socket()), buffers_(std::make_unique<Buffers>()) {
    widen_receive_buffer(fd());
    set_option(fd(), SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set_option(fd(), IPPROTO_IP, IP_RECVTTL, 1);
    set_option(fd(), IPPROTO_IP, IP_PKTINFO, 1);
    check(receive_options(fd()) ? -1 : 0, "ask for IP options");
    if (local.address.is_multicast()) {
        const ip_mreq group{{local.address.network_order()}, {}};
        check(setsockopt(fd(), IPPROTO_IP, IP_ADD_MEMBERSHIP, &group, sizeof group), "join {}",
              local.address.text());
        local.address = {};
    }
    check(bind_to(fd(), local), "listen on UDP {}", local.text());
}

Inbox::Inbox(Inbox&&) noexcept = default;
Inbox::~Inbox() = default;

void Inbox::use(NicClock& clock) {
    set_option(fd(), SOL_SOCKET, SO_TIMESTAMPING,
               SOF_TIMESTAMPING_RX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE);
    nic_clock_ = &clock;
}

bool Inbox::read(const std::function<void(const Letter&)>& reader) {
    auto& [slots, messages] = *buffers_;
    for (std::size_t i = 0; i < letters_per_read; ++i) {
        Buffers::Slot& slot = slots[i];
        slot.part = {slot.head.data(), slot.head.size()};
        messages[i].msg_hdr = {&slot.from,          sizeof slot.from,    &slot.part, 1,
                               slot.control.data(), slot.control.size(), 0};
    }
    const int count =
        recvmmsg(fd(), messages.data(), letters_per_read, MSG_DONTWAIT | MSG_TRUNC, nullptr);
    for (int i = 0; i < count; ++i) {
        auto& [message, size] = messages[i];
        Letter letter{{slots[i].head.data(), std::min<std::size_t>(size, head_size)},
                      size,
                      Endpoint::of(slots[i].from),
                      {},
                      0,
                      received_option(message)};
        std::optional<WallTime> by_nic;
        for (cmsghdr* at = CMSG_FIRSTHDR(&message); at != nullptr; at = CMSG_NXTHDR(&message, at)) {
            if (at->cmsg_level == SOL_SOCKET && at->cmsg_type == SCM_TIMESTAMPNS) {
                letter.received = WallTime(from_timespec(value_of<timespec>(at)));
            } else if (at->cmsg_level == SOL_SOCKET && at->cmsg_type == SCM_TIMESTAMPING) {
                by_nic = nic_clock_->time_in(*at);
            } else if (at->cmsg_level == IPPROTO_IP && at->cmsg_type == IP_TTL) {
                letter.ttl = value_of<int>(at);
            } else if (at->cmsg_level == IPPROTO_IP && at->cmsg_type == IP_PKTINFO) {
                letter.to = Ipv4Address::from_network(value_of<in_pktinfo>(at).ipi_spec_dst.s_addr);
            }
        }
        letter.received = by_nic.value_or(letter.received);
        letter.is_nic_stamped = by_nic.has_value();
        reader(letter);
    }
    return count == letters_per_read;
}

void Inbox::answer(const Letter& letter, std::span<const std::uint8_t> bytes, Endpoint to) const {
    const in_pktinfo source{.ipi_spec_dst = {letter.to.network_order()}};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof source)> control{};
    sockaddr_in address = to.socket_address();
    iovec part{const_cast<std::uint8_t*>(bytes.data()), bytes.size()};
    const msghdr message{&address, sizeof address, &part, 1, control.data(), control.size(), 0};
    const cmsghdr head{CMSG_LEN(sizeof source), IPPROTO_IP, IP_PKTINFO};
    std::memcpy(control.data(), &head, sizeof head);
    std::memcpy(&control[CMSG_LEN(0)], &source, sizeof source);
    sendmsg(fd(), &message, MSG_DONTWAIT);
}

std::uint64_t Inbox::overflows() const {
    std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
    socklen_t size = sizeof memory;
    getsockopt(fd(), SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
    return memory[SK_MEMINFO_DROPS];
}

}  // namespace hoplax
