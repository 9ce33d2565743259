#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "os/address.hpp"

struct mnl_socket;
struct nlmsghdr;

namespace hoplax {

/// A request in the making.
class NetlinkRequest {
public:
    /// `header` is the family's own, such as `rtmsg`.
    template <class Header>
    NetlinkRequest(int type, int flags, const Header& header)
        : NetlinkRequest(type, flags, &header, sizeof header) {}

    template <class Value>
    NetlinkRequest& with(int attribute, const Value& value) {
        return with(attribute, &value, sizeof value);
    }

    NetlinkRequest& with(int attribute, const IpAddress& address) {
        return with(attribute, address.network_order().data(), address.width() / 8);
    }

    NetlinkRequest& with(int attribute, const void* value, std::size_t size);
    nlmsghdr& message();

private:
    NetlinkRequest(int type, int flags, const void* header, std::size_t size);

    std::vector<char> bytes_;
};

/// A netlink socket, on libmnl. It either asks or listens.
class Netlink {
public:
    using Handler = std::function<void(const nlmsghdr&)>;

    /// To rtnetlink, unless `protocol` is given. Once it has read anything, Linux cuts its dumps
    /// into datagrams of up to `read_size` bytes, or 32 kB.
    explicit Netlink(int protocol = 0, std::size_t read_size = 65'536);

    /// From now on Linux takes the attributes of a dump's request as filters.
    void filter_dumps();

    /// Gives each part of the answer to `handler`. Returns Linux's error, or 0. The error is EINTR
    /// if a change interrupted a dump, which may then have gaps.
    int ask(NetlinkRequest request, const Handler& handler = {});

    // `ask` in steps, for an answer that takes long.
    struct Part {
        std::size_t bytes = 0;
        bool is_interrupted = false;
        /// Linux's error, or 0, if the answer has ended.
        std::optional<int> result;
    };
    void send(NetlinkRequest request);
    /// Reads one datagram, which has Linux write the next.
    Part read_part(const Handler& handler);

    /// Asks for a dump until one is not interrupted, and calls `begin` before each. Throws "cannot
    /// list <what>" if Linux refuses.
    void dump(const NetlinkRequest& request, std::string_view what,
              const std::function<void()>& begin, const Handler& handler);

    /// What `parse` makes of each part of a whole dump. It returns an optional.
    template <class Parse>
    auto list(const NetlinkRequest& request, std::string_view what, Parse parse) {
        std::vector<typename std::invoke_result_t<Parse, const nlmsghdr&>::value_type> items;
        dump(
            request, what, [&] { items.clear(); },
            [&](const nlmsghdr& message) {
                if (auto item = parse(message)) {
                    items.push_back(std::move(*item));
                }
            });
        return items;
    }

    void listen_to(std::span<const int> groups);

    enum class Notifications { none_left, more, lost };

    /// Gives `handler` a bounded number of the messages that wait.
    Notifications read_notifications(const Handler& handler);

    /// After a loss, all that waits is older than the gap. Linux adds none until they have gone.
    void discard_notifications();

    int fd() const;

private:
    std::unique_ptr<mnl_socket, int (*)(mnl_socket*)> socket_;
    std::vector<char> buffer_;
    std::uint32_t sequence_ = 0;
};

}  // namespace hoplax
