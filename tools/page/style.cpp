#include "tools/page/style.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "text/units.hpp"

namespace hoplax {
namespace {

struct BaseStyle {
    std::string_view policy;
    unsigned colour;
    std::string_view dash;
    std::string_view marker;
};

constexpr std::string_view circle_marker = "m-3 0a3 3 0 1 0 6 0a3 3 0 1 0-6 0";
constexpr std::string_view square_marker = "m-2.7-2.7h5.4v5.4h-5.4z";
constexpr std::string_view up_marker = "m0-3.8 3.4 6h-6.8z";
constexpr std::string_view down_marker = "m0 3.8 3.4-6h-6.8z";
constexpr std::string_view diamond_marker = "m0-3.8 3.8 3.8-3.8 3.8-3.8-3.8z";

// Colours of Okabe and Ito, and of Tol, which the colour-blind can tell apart.
constexpr std::array<BaseStyle, 10> policy_styles{{
    {"hl", 0x0072b2, "", circle_marker},
    {"fifo", 0xd55e00, "7 3", square_marker},
    {"dscp", 0x009e73, "2.5 2", up_marker},
    {"ml", 0x56b4e9, "12 3", diamond_marker},
    {"priority", 0xcc79a7, "4 4", down_marker},
    {"wfq", 0xe69f00, "9 2 4 2", "m3.8 0-6 3.4v-6.8z"},
    {"lhf", 0x882255, "1.5 4", "m-3.8 0 6 3.4v-6.8z"},
    {"tp", 0x999933, "7 7", "m-3-3h6l-6 6h6z"},
    {"fifo+", 0x8c510a, "4 2 4 6", "m-3-3v6l6-6v6z"},
    {"lifo", 0x777777, "12 7", "m0-4 1 3 3 1-3 1-1 3-1-3-3-1 3-1z"},
}};

/// For names that hold no policy.
constexpr std::array<BaseStyle, 5> other_styles{{
    {"", 0x332288, "", circle_marker},
    {"", 0xcc3311, "7 3", square_marker},
    {"", 0x117733, "2.5 2", up_marker},
    {"", 0xaa4499, "12 3", diamond_marker},
    {"", 0x222222, "4 4", down_marker},
}};

/// Of each style, beside its plain one.
constexpr std::size_t style_variants = 9;

constexpr std::string_view prediction_prefix = "sim ";

/// That of the last policy in the name. In "fifo dscp=EF" that is fifo, as the other is a key.
const BaseStyle* policy_style_in(std::string_view name) {
    const BaseStyle* found = nullptr;
    for (std::string word : split_list(name, ' ')) {
        if (word.find('=') != std::string::npos && !word.starts_with("policy=")) {
            continue;
        }
        std::ranges::replace_if(
            word, [](unsigned char c) { return std::isalnum(c) == 0 && c != '+'; }, ',');
        for (const std::string& part : split_list(word)) {
            for (const BaseStyle& style : policy_styles) {
                found = same_letters(part, style.policy) ? &style : found;
            }
        }
    }
    return found;
}

/// The usual timing makes no variant.
bool is_plain(std::string_view name, const BaseStyle& base) {
    return same_letters(name, base.policy) ||
           same_letters(name, std::string(base.policy) + " deadline");
}

/// Unlike std::hash, it is the same in every build.
std::size_t variant_for(std::string_view name) {
    std::uint32_t hash = 0;
    for (const unsigned char c : name) {
        hash = hash * 31 + c;
    }
    return 1 + hash % style_variants;
}

/// Towards white, or with a negative `share` towards black.
std::string shaded(unsigned colour, double share) {
    std::string text = "#";
    for (const unsigned shift : {16U, 8U, 0U}) {
        const double level = (colour >> shift) & 0xffU;
        text += fmt::format(
            "{:02x}", std::lround(std::lerp(level, share < 0 ? 0.0 : 255.0, std::abs(share))));
    }
    return text;
}

Style variant_of(const BaseStyle& base, std::size_t variant, bool is_prediction) {
    constexpr std::array shades{-0.3, -0.6, 0.3};
    Style style{.dash = std::string(base.dash),
                .marker = std::string(base.marker),
                .is_filled = variant == 0 && !is_prediction,
                .width = is_prediction ? 1.0 : 1.6};
    double shade = is_prediction ? 0.3 : 0;
    if (variant != 0) {
        shade += shades.at((variant - 1) % shades.size());
        style.dash = base.dash.empty() ? "16 2" : style.dash;
        for (std::size_t dot = 0; dot <= (variant - 1) / shades.size(); ++dot) {
            style.dash += " 1 2";
        }
    }
    style.colour = shaded(base.colour, shade);
    return style;
}

}  // namespace

std::map<std::string, Style> styles_of(const std::set<std::string>& names) {
    const auto measured = [](std::string_view name) {
        return name.substr(name.starts_with(prediction_prefix) ? prediction_prefix.size() : 0);
    };
    using Choice = std::pair<const BaseStyle*, std::size_t>;
    std::map<std::string_view, Choice> choices;
    for (const std::string& name : names) {
        choices[measured(name)];
    }
    std::set<Choice> taken;
    std::size_t others = 0;
    for (auto& [name, choice] : choices) {
        auto& [base, variant] = choice;
        if (base = policy_style_in(name); base == nullptr) {
            base = &other_styles.at(others % other_styles.size());
            variant = others++ / other_styles.size() % (style_variants + 1);
        } else if (!is_plain(name, *base)) {
            variant = variant_for(name);
        }
        for (std::size_t tries = 0; !taken.insert(choice).second && tries < style_variants;
             ++tries) {
            variant = variant % style_variants + 1;
        }
    }
    std::map<std::string, Style> styles;
    for (const std::string& name : names) {
        const auto [base, variant] = choices.at(measured(name));
        styles[name] = variant_of(*base, variant, name.starts_with(prediction_prefix));
    }
    return styles;
}

}  // namespace hoplax
