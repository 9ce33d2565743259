#include "ipopt/option.hpp"

#include <netinet/ip.h>

namespace hoplax {
namespace {

constexpr bool asks_routers_to_act(std::uint8_t type) {
    constexpr std::uint8_t cipso = 134;
    return type == IPOPT_RR || type == IPOPT_TS || type == IPOPT_LSRR || type == IPOPT_SSRR ||
           type == IPOPT_RA || type == cipso;
}

}  // namespace

OptionScan scan_options(std::span<const std::uint8_t> options, std::optional<Timing> only) {
    OptionScan scan;
    std::size_t at = 0;
    while (at < options.size() && options[at] != IPOPT_EOL) {
        const std::uint8_t type = options[at];
        if (type == IPOPT_NOP) {
            ++at;
            continue;
        }
        const std::size_t left = options.size() - at;
        const std::size_t length = left < 2 ? 0 : options[at + 1];
        if (length < 2 || length > left) {
            scan.malformed = true;
            break;
        }
        if ((type != Option::deadline_type || only == Timing::budget) &&
            (type != Option::budget_type || only == Timing::deadline)) {
            scan.needs_router |= asks_routers_to_act(type);
        } else if (length != Option::size) {
            scan.wrong_length = true;
        } else if (scan.offset) {
            scan.has_second = true;
        } else {
            scan.offset = static_cast<std::uint16_t>(at);
        }
        at += length;
    }
    return scan;
}

std::optional<Option> find_option(std::span<const std::uint8_t> options,
                                  std::optional<Timing> only) {
    const auto offset = scan_options(options, only).offset;
    if (!offset) {
        return std::nullopt;
    }
    return Option::decode(options.subspan(*offset).first<Option::size>());
}

}  // namespace hoplax
