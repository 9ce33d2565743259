#include "ipopt/hop_by_hop.hpp"

#include <cstring>
#include <functional>

namespace hoplax::hop_by_hop {
namespace {

using Bytes = std::span<const std::uint8_t>;

/// The option or pad that `rest` starts with. Empty if it is cut short.
Bytes first_entry(Bytes rest) {
    const std::size_t size = rest[0] == pad1 ? 1 : 2 + (rest.size() < 2 ? 0 : rest[1]);
    return size <= rest.size() ? rest.first(size) : Bytes();
}

bool is_padding(Bytes entry) {
    return entry[0] == pad1 || entry[0] == pad_n;
}

bool is_hop_laxity(Bytes entry, std::optional<std::uint8_t> type) {
    return entry[0] == type && entry.size() == option_size && entry[timing_offset] <= 1;
}

/// Linux knows it, or its upper bits say to discard the packet where it is unknown.
bool concerns_routers(std::uint8_t type) {
    constexpr std::uint8_t router_alert = 5;
    constexpr std::uint8_t calipso = 7;
    constexpr std::uint8_t ioam = 0x31;
    return type == router_alert || type == calipso || type == ioam || type >> 6 != 0;
}

void write_padding(std::uint8_t* bytes, std::size_t size) {
    std::memset(bytes, 0, size);
    if (size >= 2) {
        bytes[0] = pad_n;
        bytes[1] = static_cast<std::uint8_t>(size - 2);
    }
}

}  // namespace

Option decode(std::span<const std::uint8_t, option_size> option) {
    std::array<std::uint8_t, Option::size> narrow{Option::type_for(option[timing_offset] != 0),
                                                  Option::size, option[Option::flags_offset],
                                                  option[Option::hops_offset]};
    std::ranges::copy(option.subspan(time_offset), &narrow[Option::time_offset]);
    return Option::decode(narrow);
}

OptionScan scan(std::span<const std::uint8_t> header, std::uint8_t type) {
    OptionScan found;
    std::size_t options = 0;
    std::size_t padding = 0;
    for (std::size_t at = first_offset, entries = 0; at < header.size(); ++entries) {
        const Bytes entry = first_entry(header.subspan(at));
        if (entry.empty() || entries == most_entries) {
            found.malformed = true;
            break;
        }
        if (is_padding(entry)) {
            padding += entry.size();
            found.needs_router |=
                padding > most_padding ||
                std::ranges::any_of(entry.subspan(std::min<std::size_t>(2, entry.size())),
                                    std::identity());
        } else {
            padding = 0;
            found.needs_router |= ++options > most_options || concerns_routers(entry[0]);
        }
        if (!is_hop_laxity(entry, type)) {
            found.wrong_length |= entry[0] == type;
        } else if (found.offset) {
            found.has_second = true;
        } else {
            found.offset = static_cast<std::uint16_t>(at);
        }
        at += entry.size();
    }
    found.is_full = options >= most_options;
    return found;
}

std::optional<Option> find(std::span<const std::uint8_t> header, std::uint8_t type) {
    const auto offset = scan(header, type).offset;
    return offset ? std::optional(decode(header.subspan(*offset).first<option_size>()))
                  : std::nullopt;
}

std::size_t repack(std::span<const std::uint8_t> header, std::optional<std::uint8_t> left_out,
                   std::uint8_t* copy) {
    std::size_t size = first_offset;
    // What comes next moves by whole multiples of eight.
    const auto pad_as_for = [&](std::size_t at) {
        const std::size_t padding = (at - size) % 8;
        if (copy != nullptr) {
            write_padding(copy + size, padding);
        }
        size += padding;
    };
    for (std::size_t at = first_offset; at < header.size();) {
        const Bytes entry = first_entry(header.subspan(at));
        if (!is_padding(entry) && !is_hop_laxity(entry, left_out)) {
            pad_as_for(at);
            if (copy != nullptr) {
                std::memmove(copy + size, entry.data(), entry.size());
            }
            size += entry.size();
        }
        at += entry.size();
    }
    if (size == first_offset) {
        return 0;
    }
    pad_as_for(header.size());
    if (copy != nullptr) {
        copy[0] = header[0];
        copy[1] = static_cast<std::uint8_t>(size / 8 - 1);
    }
    return size;
}

}  // namespace hoplax::hop_by_hop
