#include "control/config/stream_settings.hpp"

#include <cmath>

#include "control/config/values.hpp"
#include "os/error.hpp"

namespace hoplax {

Portion Portion::parse(std::string_view text) {
    if (to_number(text)) {
        throw InputError("{} has no unit; write a rate such as 1.5Mbit, or a share such as 80%",
                         text);
    }
    return text.find('%') != std::string_view::npos ? Portion{{}, parse_share(text)}
                                                    : Portion{parse_rate(text)};
}

std::optional<Rate> Portion::of(std::optional<Rate> whole) const {
    if (rate || !whole) {
        return rate;
    }
    return Rate{static_cast<std::uint64_t>(
        std::llround(share * static_cast<double>(whole->bits_per_second)))};
}

std::string Portion::text() const {
    return rate ? rate_text(*rate) : share_text(share);
}

}  // namespace hoplax
