#pragma once

#include <linux/rtnetlink.h>

#include <vector>

#include "control/kernel/attributes.hpp"
#include "control/kernel/netlink.hpp"

/// The attributes of an interface that `Link` leaves out, since they are seldom wanted.
namespace hoplax::kernel {

/// The payloads of all those of this type among `attributes`.
inline std::vector<Attributes::Bytes> attributes_of_type(Attributes::Bytes attributes, int type) {
    std::vector<Attributes::Bytes> found;
    Attributes::for_each(attributes, [&](const nlattr& one) {
        if (mnl_attr_get_type(&one) == type) {
            found.emplace_back(static_cast<const std::uint8_t*>(mnl_attr_get_payload(&one)),
                               mnl_attr_get_payload_len(&one));
        }
    });
    return found;
}

/// Of an RTM_NEWLINK. Empty if it has none.
inline std::vector<std::uint8_t> link_detail(const nlmsghdr& message, int type) {
    const Attributes::Bytes payload(
        static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload(&message)),
        mnl_nlmsg_get_payload_len(&message));
    const auto found = attributes_of_type(payload.subspan(sizeof(ifinfomsg)), type);
    return found.empty() ? std::vector<std::uint8_t>()
                         : std::vector(found[0].begin(), found[0].end());
}

inline std::vector<std::uint8_t> link_detail(Netlink& netlink, int link, int type) {
    std::vector<std::uint8_t> found;
    netlink.ask({RTM_GETLINK, 0, ifinfomsg{.ifi_index = link}},
                [&](const nlmsghdr& message) { found = link_detail(message, type); });
    return found;
}

/// Zero unless it is one of 32 bits.
inline std::uint32_t number_in(Attributes::Bytes detail) {
    std::uint32_t number = 0;
    if (detail.size() == sizeof number) {
        std::memcpy(&number, detail.data(), sizeof number);
    }
    return number;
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
