#pragma once

#include <libmnl/libmnl.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <optional>
#include <span>
#include <string>

#include "os/address.hpp"

namespace hoplax {

/// The attributes in a netlink message, by type.
class Attributes {
public:
    using Bytes = std::span<const std::uint8_t>;

    explicit Attributes(Bytes bytes) : all_(bytes) {
        for_each(bytes, [this](const nlattr& attribute) {
            if (const std::size_t type = mnl_attr_get_type(&attribute); type < by_type_.size()) {
                by_type_[type] = &attribute;
                types_ |= std::uint64_t{1} << type;
            } else {
                types_ |= std::uint64_t{1} << by_type_.size();
            }
        });
    }

    /// For a list, in which one type comes again and again.
    template <class Visit>
    static void for_each(Bytes bytes, Visit visit) {
        while (bytes.size() >= sizeof(nlattr)) {
            const auto* attribute = reinterpret_cast<const nlattr*>(bytes.data());
            if (!mnl_attr_ok(attribute, static_cast<int>(bytes.size()))) {
                break;
            }
            visit(*attribute);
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

    bool has(std::size_t type) const { return find(type) != nullptr; }

    /// Empty if the attribute is absent.
    Bytes bytes(std::size_t type) const {
        const nlattr* found = find(type);
        return found == nullptr
                   ? Bytes()
                   : Bytes(static_cast<const std::uint8_t*>(mnl_attr_get_payload(found)),
                           mnl_attr_get_payload_len(found));
    }

    /// Zero if the attribute is absent.
    template <class Number>
    Number number(std::size_t type) const {
        Number value{};
        if (bytes(type).size() == sizeof value) {
            std::memcpy(&value, bytes(type).data(), sizeof value);
        }
        return value;
    }

    std::uint32_t u32(std::size_t type) const { return number<std::uint32_t>(type); }

    /// Its size tells its family. It is IPv4's unspecified one if the attribute is absent.
    IpAddress address(std::size_t type) const { return IpAddress::from_network(bytes(type)); }

    std::string text(std::size_t type) const {
        return has(type) ? mnl_attr_get_str(find(type)) : "";
    }

    Attributes nested(std::size_t type) const { return Attributes(bytes(type)); }

    bool has_only(std::initializer_list<std::size_t> types) const {
        std::uint64_t others = types_;
        for (const std::size_t type : types) {
            others &= ~(std::uint64_t{1} << type);
        }
        return others == 0;
    }

private:
    const nlattr* find(std::size_t type) const {
        if (type < by_type_.size()) {
            return by_type_[type];
        }
        const nlattr* found = nullptr;
        for_each(all_, [&](const nlattr& attribute) {
            found = mnl_attr_get_type(&attribute) == type ? &attribute : found;
        });
        return found;
    }

    Bytes all_;
    /// The low types, which include all that routes have. Later ones are searched for.
    std::array<const nlattr*, 40> by_type_{};
    /// A bit for each of those, and one for all later types.
    std::uint64_t types_ = 0;
};

template <class Header>
const Header& header_of(const nlmsghdr& message) {
    return *static_cast<const Header*>(mnl_nlmsg_get_payload(&message));
}

}  // namespace hoplax
