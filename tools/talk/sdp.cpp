#include "tools/talk/sdp.hpp"

#include <algorithm>
#include <utility>

#include "os/line_reader.hpp"
#include "tools/talk/sdp_stream.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax::talk {
namespace {

/// RFC 3264, sections 5.1 and 8.2.
bool is_off(const SdpLines& stream) {
    return stream.front().words[1] == "0" ||
           std::ranges::count(stream, "inactive", &SdpLine::name) != 0;
}

}  // namespace

SessionDescription SessionDescription::load(const std::string& path) {
    constexpr std::size_t most_lines = 1000;
    LineReader lines{InputFile(path)};
    std::vector<SdpLines> streams(1);
    for (std::size_t count = 0; const auto text = lines.next();) {
        if (++count > most_lines) {
            throw InputError("{} has over {} lines; is it an SDP file?", path, most_lines);
        }
        SdpLine line(trimmed(*text), lines.where());
        (line.name == "m" ? streams.emplace_back() : streams.back()).push_back(std::move(line));
    }
    const SdpLines session = std::exchange(streams.front(), {});
    std::erase_if(streams,
                  [](const SdpLines& one) { return one.empty() || one[0].words[0] != "audio"; });
    // RTSP leaves all ports open as 0.
    if (!std::ranges::all_of(streams, is_off)) {
        std::erase_if(streams, is_off);
    }
    std::string fault = path + ": it has no line m=audio, so it describes no stream of sound";
    for (const SdpLines& stream : streams) {
        try {
            return read_sdp_stream(session, stream, path);
        } catch (const InputError& error) {
            fault = &stream == streams.data() ? error.what() : fault;
        }
    }
    throw InputError("{}", fault);
}

std::string SessionDescription::text() const {
    const IpAddress& address = endpoint.address;
    const std::string family = address.is_ipv6() ? "IN IP6" : "IN IP4";
    std::string types;
    std::string attributes;
    for (const auto& [type, encoding] : formats) {
        types += fmt::format(" {}", type);
        attributes += fmt::format("a=rtpmap:{} {}\r\n", type, encoding.rtpmap());
    }
    if (packet_time) {
        attributes += fmt::format("a=ptime:{}\r\n", in_milliseconds(*packet_time));
    }
    if (key) {
        attributes += fmt::format("a=crypto:1 {} {}\r\n", SrtpKey::suite, key->inline_text());
    }
    return fmt::format(
        "v=0\r\no=- 0 0 {0} {1}\r\ns=hoplax talk\r\nc={0} {2}{3}\r\nt=0 0\r\n"
        "m=audio {4} RTP/{5}{6}\r\n{7}",
        family, address.is_ipv6() ? "::1" : "127.0.0.1", address.text(),
        address.is_multicast() && !address.is_ipv6() ? fmt::format("/{}", wire::initial_ttl) : "",
        endpoint.port, key ? "SAVP" : "AVP", types, attributes);
}

}  // namespace hoplax::talk
