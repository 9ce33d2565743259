#include "tools/talk/sdp.hpp"

#include <fmt/ranges.h>

#include <sstream>

#include "os/line_reader.hpp"
#include "tools/traffic/wire.hpp"

namespace hoplax::talk {
namespace {

class SdpReader {
public:
    void take(std::string_view line) {
        std::istringstream text{std::string(line)};
        words_.assign(std::istream_iterator<std::string>(text), {});
        words_.resize(std::max<std::size_t>(words_.size(), 4));
        if (line.starts_with("m=")) {
            section_ = types_.empty() && words_[0] == "m=audio" ? audio : other;
            take_media();
        } else if (section_ != other && line.starts_with("c=")) {
            host_ = words_[2].substr(0, words_[2].find('/'));
        } else if (section_ == audio) {
            take_attribute(words_[0].substr(0, words_[0].find(':')),
                           words_[0].substr(words_[0].find(':') + 1));
        }
    }

    SessionDescription finish() {
        if (types_.empty() || host_.empty()) {
            throw InputError("it has no line {}, so it describes no stream of sound",
                             types_.empty() ? "m=audio" : "c=");
        }
        result_.endpoint.address = resolve_host(host_);
        for (const std::uint8_t type : types_) {
            if (const auto encoding = encoding_of(type)) {
                result_.formats.emplace_back(type, *encoding);
            }
        }
        if (result_.formats.empty()) {
            throw InputError("its encoding is {}, and talk has only {}",
                             maps_.contains(types_[0]) ? maps_[types_[0]]
                                                       : fmt::format("payload type {}", types_[0]),
                             fmt::join(Encoding::names, ", "));
        }
        if (has_crypto_ && !result_.key) {
            throw InputError("the only suite that talk has is {}", SrtpKey::suite);
        }
        return result_;
    }

private:
    static std::uint8_t type_in(const std::string& word) {
        return static_cast<std::uint8_t>(parse_integer(word, 0, 127));
    }

    void take_media() {
        if (section_ != audio) {
            return;
        }
        result_.endpoint.port = static_cast<std::uint16_t>(
            parse_integer(words_[1].substr(0, words_[1].find('/')), 0, 65'534));
        if (!words_[2].starts_with("RTP/")) {
            throw InputError("the transport is \"{}\", and talk has RTP/AVP and RTP/SAVP",
                             words_[2]);
        }
        result_.needs_key = words_[2].starts_with("RTP/S");
        std::transform(words_.begin() + 3, words_.end(), std::back_inserter(types_), type_in);
    }

    void take_attribute(const std::string& name, const std::string& value) {
        if (name == "a=rtpmap") {
            maps_[type_in(value)] = words_[1];
        } else if (name == "a=ptime") {
            if (const double time = to_number(value).value_or(0); time >= 2.5 && time <= 120) {
                result_.packet_time = from_seconds(time / 1000);
            }
        } else if (name == "a=crypto") {
            has_crypto_ = true;
            if (!result_.key && words_[1] == SrtpKey::suite) {
                const std::string key = words_[2].substr(words_[2].find(':') + 1);
                result_.key = SrtpKey::parse(key.substr(0, key.find('|')));
            }
        }
    }

    std::optional<Encoding> encoding_of(std::uint8_t type) {
        constexpr std::uint8_t first_dynamic = 96;
        if (maps_.contains(type)) {
            return Encoding::from_rtpmap(maps_[type]);
        }
        const PayloadTypes usual = PayloadTypes::usual();
        return type < first_dynamic && usual.contains(type) ? std::optional(usual.at(type))
                                                            : std::nullopt;
    }

    enum { session, audio, other } section_ = session;
    /// Of this line, and at least four.
    std::vector<std::string> words_;
    std::string host_;
    std::vector<std::uint8_t> types_;
    std::map<std::uint8_t, std::string> maps_;
    bool has_crypto_ = false;
    SessionDescription result_;
};

}  // namespace

SessionDescription SessionDescription::load(const std::string& path) {
    LineReader lines{InputFile(path)};
    SdpReader reader;
    const auto at = [](const std::string& where, auto work) {
        try {
            return work();
        } catch (const InputError& error) {
            throw InputError("{}: {}", where, error.what());
        }
    };
    while (const auto line = lines.next()) {
        at(lines.where(), [&] { reader.take(trimmed(*line)); });
    }
    return at(path, [&] { return reader.finish(); });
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
        attributes += fmt::format("a=crypto:1 {} inline:{}\r\n", SrtpKey::suite, key->base64());
    }
    return fmt::format(
        "v=0\r\no=- 0 0 {0} {1}\r\ns=hoplax talk\r\nc={0} {2}{3}\r\nt=0 0\r\n"
        "m=audio {4} RTP/{5}{6}\r\n{7}",
        family, address.is_ipv6() ? "::1" : "127.0.0.1", address.text(),
        address.is_multicast() && !address.is_ipv6() ? fmt::format("/{}", wire::initial_ttl) : "",
        endpoint.port, key ? "SAVP" : "AVP", types, attributes);
}

}  // namespace hoplax::talk
