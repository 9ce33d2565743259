#include "control/kernel/netlink.hpp"

#include <libmnl/libmnl.h>

#include <cstring>

#include "os/error.hpp"

namespace hoplax {
namespace {

template <class Handler>
void for_each_message(const char* buffer, ssize_t size, Handler handler) {
    int left = static_cast<int>(size);
    for (const auto* message = reinterpret_cast<const nlmsghdr*>(buffer);
         mnl_nlmsg_ok(message, left); message = mnl_nlmsg_next(message, &left)) {
        handler(*message);
    }
}

}  // namespace

NetlinkRequest::NetlinkRequest(int type, int flags, const void* header, std::size_t size)
    : bytes_(512) {
    nlmsghdr* made = mnl_nlmsg_put_header(bytes_.data());
    made->nlmsg_type = static_cast<std::uint16_t>(type);
    made->nlmsg_flags = static_cast<std::uint16_t>(NLM_F_REQUEST | NLM_F_ACK | flags);
    std::memcpy(mnl_nlmsg_put_extra_header(made, size), header, size);
}

NetlinkRequest& NetlinkRequest::with(int attribute, const void* value, std::size_t size) {
    bytes_.resize(bytes_.size() + size);
    mnl_attr_put(&message(), static_cast<std::uint16_t>(attribute), size, value);
    return *this;
}

nlmsghdr& NetlinkRequest::message() {
    return *reinterpret_cast<nlmsghdr*>(bytes_.data());
}

Netlink::Netlink(int protocol, std::size_t read_size)
    : socket_(mnl_socket_open2(protocol, SOCK_CLOEXEC), mnl_socket_close), buffer_(read_size) {
    check(socket_ ? mnl_socket_bind(socket_.get(), 0, MNL_SOCKET_AUTOPID) : -1, "open netlink");
}

void Netlink::filter_dumps() {
    int on = 1;
    check(mnl_socket_setsockopt(socket_.get(), NETLINK_GET_STRICT_CHK, &on, sizeof on),
          "filter netlink's dumps");
}

int Netlink::ask(NetlinkRequest request, const Handler& handler) {
    send(std::move(request));
    for (bool is_interrupted = false;;) {
        const Part part = read_part(handler);
        is_interrupted |= part.is_interrupted;
        if (part.result) {
            return *part.result == 0 && is_interrupted ? EINTR : *part.result;
        }
    }
}

void Netlink::send(NetlinkRequest request) {
    nlmsghdr& sent = request.message();
    sent.nlmsg_seq = ++sequence_;
    check(mnl_socket_sendto(socket_.get(), &sent, sent.nlmsg_len), "write to netlink");
}

Netlink::Part Netlink::read_part(const Handler& handler) {
    ssize_t size = 0;
    do {
        size = mnl_socket_recvfrom(socket_.get(), buffer_.data(), buffer_.size());
    } while (size < 0 && errno == EINTR);
    Part part{static_cast<std::size_t>(check(size, "read from netlink"))};
    for_each_message(buffer_.data(), size, [&](const nlmsghdr& message) {
        if (message.nlmsg_seq != sequence_) {
            return;
        }
        part.is_interrupted |= (message.nlmsg_flags & NLM_F_DUMP_INTR) != 0;
        if (message.nlmsg_type == NLMSG_ERROR || message.nlmsg_type == NLMSG_DONE) {
            part.result = -*static_cast<const int*>(mnl_nlmsg_get_payload(&message));
        } else if (handler) {
            handler(message);
        }
    });
    return part;
}

void Netlink::dump(const NetlinkRequest& request, std::string_view what,
                   const std::function<void()>& begin, const Handler& handler) {
    // What never stops changing is taken as it last was. Each change is also announced.
    constexpr int most_tries = 50;
    int error = EINTR;
    for (int tries = 0; tries < most_tries && error == EINTR; ++tries) {
        begin();
        error = ask(request, handler);
    }
    // A kernel that lacks a feature has none of its things.
    if (error != 0 && error != EINTR && error != EOPNOTSUPP && error != EAFNOSUPPORT) {
        throw Failure("cannot list {}: {}", what, error_text(error));
    }
}

void Netlink::listen_to(std::span<const int> groups) {
    // Room to ride out a burst. When it is not enough, the listener reads the tables anew.
    const int room = 16 << 20;
    if (setsockopt(fd(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room) != 0) {
        setsockopt(fd(), SOL_SOCKET, SO_RCVBUF, &room, sizeof room);
    }
    for (int group : groups) {
        check(mnl_socket_setsockopt(socket_.get(), NETLINK_ADD_MEMBERSHIP, &group, sizeof group),
              "listen to netlink");
    }
}

Netlink::Notifications Netlink::read_notifications(const Handler& handler) {
    // Each notification is a datagram of its own, so many are read in one call.
    constexpr std::size_t at_once = 32;
    constexpr std::size_t room = 32'768;
    buffer_.resize(at_once * room);
    std::array<iovec, at_once> parts{};
    std::array<mmsghdr, at_once> datagrams{};
    for (std::size_t i = 0; i < at_once; ++i) {
        parts[i] = {&buffer_[i * room], room};
        datagrams[i].msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1};
    }
    for (int round = 0; round < 8; ++round) {
        const int count = recvmmsg(fd(), datagrams.data(), at_once, MSG_DONTWAIT, nullptr);
        if (count < 0 && (errno == EAGAIN || errno == ENOBUFS)) {
            return errno == EAGAIN ? Notifications::none_left : Notifications::lost;
        }
        check(count, "read from netlink");
        for (int i = 0; i < count; ++i) {
            if ((datagrams[i].msg_hdr.msg_flags & MSG_TRUNC) != 0) {
                return Notifications::lost;
            }
            for_each_message(&buffer_[i * room], datagrams[i].msg_len, handler);
        }
    }
    return Notifications::more;
}

void Netlink::discard_notifications() {
    // Bounded, since a notification that was too long is a loss too.
    for (int round = 0;
         round < 1000 && read_notifications([](auto&) {}) != Notifications::none_left; ++round) {
    }
}

int Netlink::fd() const {
    return mnl_socket_get_fd(socket_.get());
}

}  // namespace hoplax
