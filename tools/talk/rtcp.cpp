#include "tools/talk/rtcp.hpp"

#include <algorithm>

namespace hoplax::talk {
namespace {

using std::uint32_t;
using std::uint8_t;
using std::chrono::microseconds;

enum PacketType : uint8_t { sender_report = 200, receiver_report, description, bye, application };
enum ItemType : uint8_t { end_item, cname_item, name_item };
enum ExtensionFlag : uint32_t { budgets_flag = 1, ended_flag = 2, endless_flag = 4 };
constexpr uint32_t extension_name = 0x686c'6178;  // "hlax"

/// From 1970 to 2106, across NTP's wrap in 2036.
WallTime read_time(FieldReader& fields) {
    const std::chrono::seconds seconds(
        static_cast<uint32_t>(fields.read<uint32_t>() - ShortNtp::from_1900_to_1970.count()));
    return WallTime(seconds) + Duration(fields.read<uint32_t>() * 1'000'000'000ULL >> 32);
}

void append_time(Bytes& out, WallTime time) {
    const auto seconds = std::chrono::floor<std::chrono::seconds>(time);
    append_field<uint32_t>(out, (seconds.time_since_epoch() + ShortNtp::from_1900_to_1970).count());
    append_field<uint32_t>(out, (((time - seconds).count() << 32) + 999'999'999) / 1'000'000'000);
}

void read_reports(FieldReader& fields, bool has_sender, int count, RtcpReport& report) {
    if (has_sender) {
        report.sender = {read_time(fields), fields.read<uint32_t>(), fields.read<uint32_t>(),
                         fields.read<uint32_t>()};
    }
    for (int i = 0; i < count; ++i) {
        const auto ssrc = fields.read<Ssrc>();
        const auto loss = fields.read<uint32_t>();
        report.blocks.push_back({ssrc, static_cast<uint8_t>(loss >> 24),
                                 static_cast<std::int32_t>(loss << 8) >> 8, fields.read<uint32_t>(),
                                 fields.read<uint32_t>(), ShortNtp(fields.read<uint32_t>()),
                                 ShortNtp::Duration(fields.read<uint32_t>())});
    }
}

void read_items(FieldReader& fields, RtcpReport& report) {
    for (auto type = fields.read<uint8_t>(); type != end_item; type = fields.read<uint8_t>()) {
        const ByteView text = fields.take(fields.read<uint8_t>());
        if (type == cname_item || type == name_item) {
            (type == cname_item ? report.cname : report.name).assign(text.begin(), text.end());
        }
    }
}

RtcpReport::Extension read_extension(FieldReader& fields) {
    RtcpReport::Extension extension{read_time(fields), microseconds(fields.read<uint32_t>()),
                                    microseconds(fields.read<uint32_t>()), fields.read<uint32_t>()};
    const auto flags = fields.read<uint32_t>();
    extension.sends_budgets = (flags & budgets_flag) != 0;
    extension.has_ended = (flags & ended_flag) != 0;
    extension.is_endless = (flags & endless_flag) != 0;
    while (!fields.rest().empty()) {
        extension.echoes.push_back({fields.read<Ssrc>(), read_time(fields), read_time(fields),
                                    static_cast<uint8_t>(fields.read<uint32_t>())});
    }
    return extension;
}

/// Its SSRC has been read.
void read_packet(uint8_t type, int count, FieldReader& fields, RtcpReport& report) {
    if (type == sender_report || type == receiver_report) {
        read_reports(fields, type == sender_report, count, report);
    } else if (type == description && count > 0) {
        read_items(fields, report);
    } else if (type == bye && count > 0) {
        report.says_bye = true;
    } else if (type == application && count == 0 && fields.read<uint32_t>() == extension_name) {
        report.extension = read_extension(fields);
    }
}

/// `body` follows the SSRC, and is filled up to whole words.
void append_packet(Bytes& out, PacketType type, std::size_t count, Ssrc ssrc, Bytes body) {
    body.resize((body.size() + 3) / 4 * 4);
    append_field<uint8_t>(out, 0x80 | count);
    append_field<uint8_t>(out, type);
    append_field<std::uint16_t>(out, 1 + body.size() / 4);
    append_field<Ssrc>(out, ssrc);
    out.insert(out.end(), body.begin(), body.end());
}

Bytes reports_body(const RtcpReport& report) {
    Bytes out;
    if (report.sender) {
        append_time(out, report.sender->time);
        append_field<uint32_t>(out, report.sender->timestamp);
        append_field<uint32_t>(out, report.sender->packets);
        append_field<uint32_t>(out, report.sender->octets);
    }
    for (const RtcpReport::ReceptionBlock& block : report.blocks) {
        append_field<Ssrc>(out, block.ssrc);
        append_field<uint32_t>(out, uint32_t{block.fraction_lost} << 24 | (block.lost & 0xff'ffff));
        append_field<uint32_t>(out, block.highest_sequence);
        append_field<uint32_t>(out, block.jitter);
        append_field<uint32_t>(out, block.last_sender_report.bits());
        append_field<uint32_t>(out, block.since_then.count());
    }
    return out;
}

Bytes items_body(const RtcpReport& report) {
    Bytes out;
    for (const auto& [type, text] :
         {std::pair(cname_item, report.cname), {name_item, report.name}}) {
        if (!text.empty()) {
            append_field<uint8_t>(out, type);
            append_field<uint8_t>(out, text.size());
            out.insert(out.end(), text.begin(), text.end());
        }
    }
    out.push_back(end_item);
    return out;
}

Bytes extension_body(const RtcpReport::Extension& extension) {
    Bytes out;
    append_field<uint32_t>(out, extension_name);
    append_time(out, extension.sent);
    append_field<uint32_t>(out, extension.hold / microseconds(1));
    append_field<uint32_t>(out, extension.deadline / microseconds(1));
    append_field<uint32_t>(out, extension.next_sequence);
    append_field<uint32_t>(out, (extension.sends_budgets ? uint32_t{budgets_flag} : 0) |
                                    (extension.has_ended ? uint32_t{ended_flag} : 0) |
                                    (extension.is_endless ? uint32_t{endless_flag} : 0));
    for (const RtcpReport::Echo& echo : extension.echoes) {
        append_field<Ssrc>(out, echo.ssrc);
        append_time(out, echo.sent);
        append_time(out, echo.received);
        append_field<uint32_t>(out, echo.routers);
    }
    return out;
}

}  // namespace

std::optional<RtcpReport> RtcpReport::parse(ByteView datagram) {
    std::optional<RtcpReport> report;
    for (FieldReader packets(datagram); !packets.rest().empty();) {
        const auto first = packets.read<uint8_t>();
        const auto type = packets.read<uint8_t>();
        ByteView body = packets.take(4 * packets.read<std::uint16_t>());
        const std::size_t padding = (first & 0x20) != 0 && !body.empty() ? body.back() : 0;
        const bool may_be_here = report || type == sender_report || type == receiver_report;
        if (first >> 6 != 2 || packets.has_overrun() || padding > body.size() || !may_be_here) {
            return std::nullopt;
        }
        if (report && body.empty()) {
            continue;
        }
        FieldReader fields(body.first(body.size() - padding));
        const auto ssrc = fields.read<Ssrc>();
        if (!report) {
            report = RtcpReport{ssrc};
        }
        if (ssrc == report->ssrc) {
            read_packet(type, first & 0x1f, fields, *report);
        }
        if (fields.has_overrun()) {
            return std::nullopt;
        }
    }
    return report;
}

Bytes RtcpReport::bytes() const {
    Bytes out;
    append_packet(out, sender ? sender_report : receiver_report, blocks.size(), ssrc,
                  reports_body(*this));
    append_packet(out, description, 1, ssrc, items_body(*this));
    if (extension) {
        append_packet(out, application, 0, ssrc, extension_body(*extension));
    }
    if (says_bye) {
        append_packet(out, bye, 1, ssrc, {});
    }
    return out;
}

}  // namespace hoplax::talk
