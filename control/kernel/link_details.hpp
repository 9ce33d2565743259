#pragma once

#include <linux/rtnetlink.h>

#include <vector>

#include "control/kernel/attributes.hpp"
#include "control/kernel/netlink.hpp"

/// The attributes of an interface that `Link` leaves out, since they are seldom wanted.
namespace hoplax::kernel {

/// What `read` makes of the interface's attributes. Empty or zero if it has been removed.
template <class Read>
auto link_detail(Netlink& netlink, int link, Read read) {
    std::invoke_result_t<Read, const Attributes&> found{};
    netlink.ask({RTM_GETLINK, 0, ifinfomsg{.ifi_index = link}}, [&](const nlmsghdr& message) {
        found = read(Attributes::after<ifinfomsg>(message));
    });
    return found;
}

/// The attributes that go inside another.
class NestedAttributes {
public:
    NestedAttributes& with(int type, const void* value, std::size_t size) {
        const nlattr header{static_cast<std::uint16_t>(sizeof header + size),
                            static_cast<std::uint16_t>(type)};
        const std::size_t start = bytes_.size();
        bytes_.resize(start + MNL_ALIGN(header.nla_len));
        std::memcpy(&bytes_[start], &header, sizeof header);
        std::memcpy(&bytes_[start + sizeof header], value, size);
        return *this;
    }

    /// Sends them as the attribute `outer` of a request about the link. Returns Linux's error.
    int send(Netlink& netlink, int request, int link, int outer) const {
        return netlink.ask(NetlinkRequest(request, 0, ifinfomsg{.ifi_index = link})
                               .with(outer | NLA_F_NESTED, bytes_.data(), bytes_.size()));
    }

private:
    std::vector<char> bytes_;
};

}  // namespace hoplax::kernel
