#pragma once

#include "dataplane/wire/ipv4.hpp"
#include "ipopt/option.hpp"

namespace hoplax {

struct OptionPlace {
    /// From the start of the header. Zero means that there is no hop-laxity option.
    std::size_t offset = 0;
    bool wrong_length = false;
};

/// The usual marked header, which needs no walk through its options.
inline bool has_only_our_option(Ipv4Header ip) {
    const auto options = ip.options();
    return options.size() == Option::size && options[0] == Option::type &&
           options[1] == Option::size;
}

inline OptionPlace place_of_option(Ipv4Header ip) {
    if (has_only_our_option(ip)) {
        return {.offset = Ipv4Header::min_size};
    }
    if (ip.options().empty()) {
        return {};
    }
    const OptionScan scan = scan_options(ip.options());
    return {.offset = scan.offset ? Ipv4Header::min_size + *scan.offset : 0,
            .wrong_length = scan.wrong_length};
}

inline std::span<std::uint8_t, Option::size> option_bytes(Ipv4Header ip, std::size_t offset) {
    return std::span<std::uint8_t, Option::size>(ip.data() + offset, Option::size);
}

inline Option option_at(Ipv4Header ip, std::size_t offset) {
    return Option::decode(option_bytes(ip, offset));
}

}  // namespace hoplax
