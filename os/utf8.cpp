#include "os/utf8.hpp"

#include <bit>

namespace hoplax {

void append_utf8(std::string& text, char32_t code) {
    if (code < 0x80) {
        text += static_cast<char>(code);
        return;
    }
    const int more = code < 0x800 ? 1 : (code < 0x1'0000 ? 2 : 3);
    text += static_cast<char>(0xff80 >> more | code >> 6 * more);
    for (int i = more - 1; i >= 0; --i) {
        text += static_cast<char>(0x80 | (code >> 6 * i & 0x3f));
    }
}

/// It is Latin-1, with letters and signs in place of the controls from 0x80.
std::string from_windows_1252(std::string_view text) {
    constexpr std::u32string_view signs = U"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
    std::string converted;
    for (const unsigned char byte : text) {
        append_utf8(converted, byte >= 0x80 && byte < 0xa0 ? signs[byte - 0x80U] : byte);
    }
    return converted;
}

bool is_utf8(std::string_view text) {
    unsigned char all_bits = 0;
    for (const char c : text) {
        all_bits |= static_cast<unsigned char>(c);
    }
    int owed = 0;
    for (std::size_t i = 0; all_bits >= 0x80 && i < text.size(); ++i) {
        const int ones = std::countl_one(static_cast<unsigned char>(text[i]));
        if ((ones == 1) != (owed > 0) || ones > 4) {
            return false;
        }
        owed = ones > 1 ? ones - 1 : owed - ones;
    }
    return owed == 0;
}

}  // namespace hoplax
