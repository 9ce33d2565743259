#include <algorithm>
#include <cstring>

#include "tools/trace/frames.hpp"

// The format is that of draft-ietf-opsawg-pcapng.
namespace hoplax {
namespace {

constexpr std::string_view section_type = "\x0a\x0d\x0d\x0a";
constexpr std::uint32_t max_block = 16 << 20;

enum BlockType : std::uint32_t {
    interface_block = 1,
    old_packet = 2,
    simple_packet = 3,
    enhanced_packet = 6
};

struct Interface {
    int link_type = 0;
    std::uint64_t ticks_per_second = 1'000'000;
    std::int64_t offset_seconds = 0;

    Duration time_of(std::uint64_t ticks) const {
        constexpr __int128_t latest = __int128_t{1} << 62;
        const __int128_t count = __int128_t{ticks} * 1'000'000'000 / ticks_per_second +
                                 __int128_t{offset_seconds} * 1'000'000'000;
        return Duration(static_cast<std::int64_t>(std::clamp<__int128_t>(count, 0, latest)));
    }
};

/// One section of the file, whose blocks share a byte order and a list of interfaces.
struct Section {
    bool swapped = false;
    std::vector<Interface> interfaces;

    template <class Integer>
    Integer load(std::string_view bytes, std::size_t at) const {
        std::array<char, sizeof(Integer)> raw{};
        bytes.substr(std::min(at, bytes.size())).copy(raw.data(), raw.size());
        if (swapped) {
            std::ranges::reverse(raw);
        }
        Integer value = 0;
        std::memcpy(&value, raw.data(), raw.size());
        return value;
    }

    void add_interface(std::string_view body) {
        constexpr std::uint16_t resolution_option = 9;
        constexpr std::uint16_t offset_option = 14;
        Interface& added = interfaces.emplace_back();
        added.link_type = load<std::uint16_t>(body, 0);
        for (std::size_t at = 8; at + 4 <= body.size();
             at += 4 + ((load<std::uint16_t>(body, at + 2) + 3U) & ~3U)) {
            if (load<std::uint16_t>(body, at) == resolution_option) {
                const auto resolution = load<std::uint8_t>(body, at + 4);
                const bool binary = (resolution & 0x80) != 0;
                added.ticks_per_second = 1;
                for (int power = std::min(resolution & 0x7f, binary ? 63 : 19); power > 0;
                     --power) {
                    added.ticks_per_second *= binary ? 2 : 10;
                }
            } else if (load<std::uint16_t>(body, at) == offset_option) {
                added.offset_seconds = load<std::int64_t>(body, at + 4);
            }
        }
    }

    /// Returns whether the block makes sense.
    bool give_packet(std::uint32_t type, std::string_view body, const FrameSink& sink) const {
        constexpr std::size_t header_size = 20;
        const std::size_t index =
            type == old_packet ? load<std::uint16_t>(body, 0) : load<std::uint32_t>(body, 0);
        const std::size_t captured = load<std::uint32_t>(body, 12);
        if (index >= interfaces.size() || header_size + captured > body.size()) {
            return false;
        }
        const std::uint64_t ticks =
            std::uint64_t{load<std::uint32_t>(body, 4)} << 32 | load<std::uint32_t>(body, 8);
        sink({interfaces[index].link_type,
              interfaces[index].time_of(ticks),
              {reinterpret_cast<const std::uint8_t*>(body.data()) + header_size, captured},
              load<std::uint32_t>(body, 16)});
        return true;
    }
};

}  // namespace

bool starts_like_pcapng(std::string_view bytes) {
    return bytes.starts_with(section_type);
}

std::optional<std::string> read_pcapng(InputFile& file, const FrameSink& sink) {
    constexpr std::size_t framing = 12;  // a type, and the length before and after the body
    Section section;
    std::optional<std::string> remark;
    for (std::string_view start; !(start = file.peek(framing)).empty();) {
        if (start.size() < framing) {
            return "it ends within a block";
        }
        if (start.starts_with(section_type)) {
            section = {.swapped = start[8] == '\x1a', .interfaces = {}};
        }
        const auto type = section.load<std::uint32_t>(start, 0);
        const auto length = section.load<std::uint32_t>(start, 4);
        if (length < framing || length > max_block || length % 4 != 0) {
            return "a block has an impossible length";
        }
        const std::string_view block = file.peek(length);
        if (block.size() < length) {
            return "it ends within a block";
        }
        const std::string_view body = block.substr(8, length - framing);
        if (section.load<std::uint32_t>(block, length - 4) != length) {
            return "a block's two lengths differ";
        }
        if (type == interface_block) {
            section.add_interface(body);
        } else if (type == simple_packet) {
            remark = "it has simple packet blocks, which carry no time";
        } else if ((type == enhanced_packet || type == old_packet) &&
                   !section.give_packet(type, body, sink)) {
            return "a packet block is damaged";
        }
        file.skip(length);
    }
    return remark;
}

}  // namespace hoplax
