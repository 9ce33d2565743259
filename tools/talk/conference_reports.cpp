#include "tools/talk/conference.hpp"
#include "tools/traffic/wire.hpp"

// What a conference tells its members by RTCP, and where it reaches them.
namespace hoplax::talk {

using namespace std::chrono_literals;

RtcpReport Conference::make_report(Duration now) {
    RtcpReport report{.extension = RtcpReport::Extension()};
    auto next = entries_.upper_bound(last_reported_);
    for (std::size_t i = 0; i < std::min(entries_.size(), RtcpReport::most_blocks); ++i, ++next) {
        next = next != entries_.end() ? next : entries_.begin();
        last_reported_ = next->first;
        const Member& member = next->second.member;
        if (std::optional<Speaker>& speaker = next->second.speaker; speaker) {
            auto& block = report.blocks.emplace_back(speaker->reception.make_block(next->first));
            if (member.sender) {
                block.last_sender_report = ShortNtp::at(member.sender->time);
                block.since_then = std::chrono::floor<ShortNtp::Duration>(
                    std::max<Duration>(now - member.sender_arrived, 0s));
            }
        }
        if (member.extension) {
            report.extension->echoes.push_back(
                {next->first, member.extension->sent, member.report->received,
                 static_cast<std::uint8_t>(std::max(wire::initial_ttl - member.report->ttl, 0))});
        }
    }
    return report;
}

RtcpReport Conference::about(const Endpoint& reporter, RtcpReport report) const {
    const auto is_of_another = [&](const auto& item) {
        const std::optional<Delivery>& last = entries_.at(item.ssrc).member.report;
        return !last || last->from != reporter;
    };
    std::erase_if(report.blocks, is_of_another);
    std::erase_if(report.extension->echoes, is_of_another);
    return report;
}

Duration Conference::report_interval() const {
    // All reports together get 5% of one G.711 stream.
    constexpr Duration per_byte = 2ms;
    const std::size_t bytes = 150 + 48 * std::min(entries_.size(), RtcpReport::most_blocks);
    return std::max<Duration>(5s, per_byte * bytes * (entries_.size() + 1));
}

std::set<Endpoint> Conference::reporters() const {
    std::set<Endpoint> all;
    for (const auto& [ssrc, entry] : entries_) {
        if (entry.member.report && !entry.member.says_bye) {
            all.insert(entry.member.report->from);
        }
    }
    return all;
}

std::optional<int> Conference::routers_from(Ssrc own) const {
    std::optional<int> most;
    for (const auto& [ssrc, entry] : entries_) {
        if (!entry.member.extension || entry.member.says_bye) {
            continue;
        }
        for (const RtcpReport::Echo& echo : entry.member.extension->echoes) {
            most = echo.ssrc == own ? std::max<int>(most.value_or(0), echo.routers) : most;
        }
    }
    return most;
}

}  // namespace hoplax::talk
