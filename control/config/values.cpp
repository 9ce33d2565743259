#include "control/config/values.hpp"

#include <charconv>

#include "ipopt/hop_by_hop.hpp"
#include "os/error.hpp"

namespace hoplax {

using namespace std::chrono_literals;

IpAddress parse_address(std::string_view text) {
    if (const auto address = IpAddress::parse(text)) {
        return *address;
    }
    throw InputError("\"{}\" is not an IP address, such as 192.0.2.1 or 2001:db8::1", text);
}

Prefix parse_prefix(std::string_view text) {
    if (const auto prefix = Prefix::parse(text)) {
        return *prefix;
    }
    throw InputError(
        "\"{}\" is not an IP address with a prefix length, such as 192.0.2.1/24 or 2001:db8::1/64",
        text);
}

Prefix parse_network(std::string_view text) {
    const Prefix prefix = parse_prefix(text);
    if (prefix != prefix.network()) {
        throw InputError("{} has host bits set; did you mean {}?", text, prefix.network().text());
    }
    return prefix;
}

std::string parse_name(std::string_view text, std::size_t most) {
    const auto is_c0 = [](unsigned char one) { return std::iscntrl(one) != 0; };
    const auto is_c1 = [](unsigned char one, unsigned char next) {
        return one == 0xc2 && next < 0xa0;
    };
    if (text.empty() || text.size() > most || std::ranges::any_of(text, is_c0) ||
        std::ranges::adjacent_find(text, is_c1) != text.end()) {
        throw InputError("a name has 1 to {} bytes, and no control characters", most);
    }
    return std::string(text);
}

Prefix parse_own_address(std::string_view text) {
    const Prefix prefix = parse_prefix(text);
    const IpAddress& address = prefix.address;
    if (text.find('/') == std::string_view::npos) {
        throw InputError("give the prefix length too, such as {}/{}", text,
                         address.is_ipv6() ? 64 : 24);
    }
    const std::uint32_t first = address.ipv4().bits() >> 24;
    if (address.is_unspecified() || address.is_loopback() || address.is_multicast() ||
        (address.is_ipv6() ? Prefix::parse("::ffff:0:0/96")->contains(address)
                           : first == 0 || first >= 224)) {
        throw InputError("a port cannot have the address {}", address.text());
    }
    return prefix;
}

Endpoint parse_listener(std::string_view text) {
    const auto colon = text.rfind(':');
    std::string_view host =
        colon == std::string_view::npos || colon == 0 ? "127.0.0.1" : text.substr(0, colon);
    if (host.starts_with('[') && host.ends_with(']')) {
        host = host.substr(1, host.size() - 2);
    }
    return {parse_address(host),
            static_cast<std::uint16_t>(parse_integer(text.substr(colon + 1), 1, 65'535))};
}

double parse_share(std::string_view text) {
    const std::vector<std::string> parts = split_list(text, '%');
    const auto percent = parts.size() == 2 && parts[1].empty() ? to_number(parts[0]) : std::nullopt;
    if (!percent || *percent < 0 || *percent > 100) {
        throw InputError("\"{}\" is not a share from 0% to 100%", text);
    }
    return *percent / 100;
}

std::string share_text(double share) {
    return fmt::format("{:.10g}%", share * 100);
}

int parse_dscp(std::string_view text) {
    if (const auto number = to_number(text); number >= 0 && number <= 63) {
        return static_cast<int>(parse_integer(text, 0, 63));
    }
    std::vector<std::pair<std::string, int>> names{{"DF", 0}, {"BE", 0},  {"default", 0},
                                                   {"LE", 1}, {"VA", 44}, {"VOICE-ADMIT", 44},
                                                   {"EF", 46}};
    for (int group = 0; group < 8; ++group) {
        names.emplace_back(fmt::format("CS{}", group), 8 * group);
        for (int drop = 1; group >= 1 && group <= 4 && drop <= 3; ++drop) {
            names.emplace_back(fmt::format("AF{}{}", group, drop), 8 * group + 2 * drop);
        }
    }
    for (const auto& [name, code] : names) {
        if (same_letters(text, name)) {
            return code;
        }
    }
    throw InputError(
        "\"{}\" is not a DSCP; write 0 to 63, EF, VA, AF11 to AF43, CS0 to CS7, DF or LE", text);
}

std::optional<Hops> parse_hops(std::string_view text) {
    if (same_letters(text, "auto")) {
        return std::nullopt;
    }
    return Hops(static_cast<int>(parse_integer(text, Hops::least, Hops::most)));
}

std::string hops_text(std::optional<Hops> hops) {
    return hops ? std::to_string(hops->count()) : "auto";
}

std::optional<Timing> parse_conversion(std::string_view text) {
    constexpr std::array names{timing_names[0], timing_names[1], std::string_view("keep")};
    const std::size_t place = parse_choice(text, names);
    return place < timing_names.size() ? std::optional(static_cast<Timing>(place)) : std::nullopt;
}

std::string conversion_text(std::optional<Timing> timing) {
    return std::string(timing ? name_of(*timing) : "keep");
}

std::uint8_t parse_ipv6_option(std::string_view text) {
    const bool is_hex = same_letters(text.substr(0, 2), "0x");
    const std::string_view digits = text.substr(is_hex ? 2 : 0);
    int type = 0;
    if (std::from_chars(digits.begin(), digits.end(), type, is_hex ? 16 : 10).ptr != digits.end() ||
        !hop_by_hop::may_be_type(type)) {
        throw InputError(
            "\"{}\" cannot be the option's type; those that may be skipped and changed are 0x20 to "
            "0x3f, and 0x26 and 0x31 are taken",
            type == 0 ? std::string(text) : fmt::format("{:#x}", type));
    }
    return static_cast<std::uint8_t>(type);
}

std::string ipv6_option_text(std::uint8_t type) {
    return fmt::format("{:#x}", type);
}

Duration parse_offset(std::string_view text) {
    const bool is_behind = text.starts_with('-');
    const Duration size =
        parse_duration(text.substr(is_behind || text.starts_with('+') ? 1 : 0), 0s, 4h);
    return is_behind ? -size : size;
}

std::string offset_text(Duration offset) {
    return (offset < 0s ? "-" : "") + duration_text(std::chrono::abs(offset));
}

double parse_drift(std::string_view text) {
    if (text.size() > 3 && same_letters(text.substr(text.size() - 3), "ppm")) {
        text.remove_suffix(text[text.size() - 4] == ' ' ? 4 : 3);
    }
    return parse_number(text.substr(text.starts_with('+') ? 1 : 0), -1000, 1000);
}

std::string drift_text(double ppm) {
    return fmt::format("{}ppm", ppm);
}

Budget budget_for(Duration deadline) {
    if (deadline > 35min) {
        throw InputError("a budget holds up to 35min, and the deadline is {}",
                         duration_text(deadline));
    }
    return std::chrono::floor<Budget>(deadline);
}

}  // namespace hoplax
