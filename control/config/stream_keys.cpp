#include "control/config/stream_keys.hpp"

#include <cmath>

#include "control/streams/message.hpp"

namespace hoplax {

StreamSettings read_stream_settings(const Node& table) {
    table.allow({"refresh", "answer", "max_per_source", "max_per_port"});
    StreamSettings settings;
    table.read("refresh", settings.refresh, streams::Message::shortest_refresh,
               streams::Message::longest_refresh);
    table.read("answer", settings.answers);
    table.read("max_per_source", settings.max_per_source, 1, 60'000);
    table.read("max_per_port", settings.max_per_port, 1, 60'000);
    return settings;
}

double parse_share(std::string_view text) {
    const std::vector<std::string> parts = split_list(text, '%');
    const auto percent = parts.size() == 2 && parts[1].empty() ? to_number(parts[0]) : std::nullopt;
    if (!percent || *percent < 0 || *percent > 100) {
        throw InputError("\"{}\" is not a share from 0% to 100%", text);
    }
    return *percent / 100;
}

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
    return rate ? rate_text(*rate) : fmt::format("{:.10g}%", share * 100);
}

std::optional<Portion> read_reservable(const Node& table, std::optional<Rate> rate,
                                       bool rate_is_auto) {
    const Node* key = table.find("reservable");
    if (key == nullptr || key->is_none()) {
        return std::nullopt;
    }
    const Portion portion = key->as(Portion::parse);
    if (rate && portion.rate > rate) {
        key->fail("it is above the link's rate, which is {}", rate_text(*rate));
    }
    if (!portion.of(rate) && !rate_is_auto) {
        key->fail("a share needs the link to have a `rate`");
    }
    return portion;
}

}  // namespace hoplax
