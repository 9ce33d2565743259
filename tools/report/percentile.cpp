#include "tools/report/percentile.hpp"

#include <cmath>

#include "os/error.hpp"
#include "text/units.hpp"

namespace hoplax {

Percentiles Percentile::parse_list(const std::string& text) {
    constexpr std::size_t most = 12;
    Percentiles found;
    for (const std::string& item : split_list(text)) {
        std::string_view number = item;
        number.remove_prefix(number.starts_with('p') || number.starts_with('P') ? 1 : 0);
        number.remove_suffix(number.ends_with('%') ? 1 : 0);
        const double percent = to_number(number).value_or(0);
        if (percent < 1e-7 || percent > 100) {
            throw InputError("\"{}\" is not a percentile above 0 and up to 100, such as 99.99",
                             item);
        }
        found.insert({static_cast<std::uint64_t>(std::llround(percent * (whole / 100.0)))});
    }
    if (found.size() > most) {
        throw InputError("give at most {} percentiles", most);
    }
    return found;
}

std::string Percentile::name() const {
    return fmt::format("p{:.9g}", static_cast<double>(parts) / (whole / 100.0));
}

}  // namespace hoplax
