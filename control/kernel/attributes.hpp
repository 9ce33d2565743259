#pragma once

#include <libmnl/libmnl.h>

#include <array>
#include <cstring>
#include <optional>
#include <span>
#include <string>

namespace hoplax {

/// The attributes in a netlink message, by type.
class Attributes {
public:
    using Bytes = std::span<const std::uint8_t>;

    explicit Attributes(Bytes bytes) {
        while (bytes.size() >= sizeof(nlattr)) {
            const auto* attribute = reinterpret_cast<const nlattr*>(bytes.data());
            if (!mnl_attr_ok(attribute, static_cast<int>(bytes.size()))) {
                break;
            }
            if (const std::size_t type = mnl_attr_get_type(attribute); type < by_type_.size()) {
                by_type_[type] = attribute;
            }
            bytes =
                bytes.subspan(std::min<std::size_t>(MNL_ALIGN(attribute->nla_len), bytes.size()));
        }
    }

    /// Those that follow the message's `Header`.
    template <class Header>
    static Attributes after(const nlmsghdr& message) {
        const Bytes payload(static_cast<const std::uint8_t*>(mnl_nlmsg_get_payload(&message)),
                            mnl_nlmsg_get_payload_len(&message));
        return Attributes(payload.subspan(MNL_ALIGN(sizeof(Header))));
    }

    bool has(std::size_t type) const { return by_type_.at(type) != nullptr; }

    /// Empty if the attribute is absent.
    Bytes bytes(std::size_t type) const {
        const nlattr* found = by_type_.at(type);
        return found == nullptr
                   ? Bytes()
                   : Bytes(static_cast<const std::uint8_t*>(mnl_attr_get_payload(found)),
                           mnl_attr_get_payload_len(found));
    }

    /// Zero if the attribute is absent.
    std::uint32_t u32(std::size_t type) const {
        std::uint32_t value = 0;
        if (bytes(type).size() == sizeof value) {
            std::memcpy(&value, bytes(type).data(), sizeof value);
        }
        return value;
    }

    std::string text(std::size_t type) const {
        return has(type) ? mnl_attr_get_str(by_type_.at(type)) : "";
    }

    Attributes nested(std::size_t type) const { return Attributes(bytes(type)); }

private:
    std::array<const nlattr*, 40> by_type_{};
};

template <class Header>
const Header& header_of(const nlmsghdr& message) {
    return *static_cast<const Header*>(mnl_nlmsg_get_payload(&message));
}

}  // namespace hoplax
