#include "tools/talk/srtp.hpp"

#include <arpa/inet.h>
#include <boost/algorithm/hex.hpp>
#include <srtp2/srtp.h>

#include "os/error.hpp"
#include "os/line_reader.hpp"
#include "text/units.hpp"
#include "tools/talk/base64.hpp"

namespace hoplax::talk {
namespace {

std::shared_ptr<srtp_ctx_t_> make_session(SrtpKey key, srtp_ssrc_type_t direction) {
    static const srtp_err_status_t started = srtp_init();
    srtp_policy_t policy{};
    srtp_crypto_policy_set_rtp_default(&policy.rtp);
    srtp_crypto_policy_set_rtcp_default(&policy.rtcp);
    policy.ssrc.type = direction;
    std::vector<srtp_master_key_t> masters;
    std::vector<srtp_master_key_t*> places;
    masters.reserve(1 + key.others.size());
    for (std::size_t i = 0; i <= key.others.size(); ++i) {
        SrtpKey& one = i == 0 ? key : key.others[i - 1];
        masters.push_back({one.bytes.data(), one.identifier.data(),
                           static_cast<unsigned>(one.identifier.size())});
        places.push_back(&masters.back());
    }
    policy.keys = places.data();
    policy.num_master_keys = places.size();
    policy.window_size = 1024;
    srtp_t session = nullptr;
    const auto status = started == srtp_err_status_ok ? srtp_create(&session, &policy) : started;
    if (status != srtp_err_status_ok) {
        throw Failure("cannot start SRTP: libsrtp's error {}", static_cast<int>(status));
    }
    return {session, srtp_dealloc};
}

/// From "VALUE:BYTES".
Bytes parse_identifier(std::string_view text) {
    try {
        const auto colon = text.find(':');
        std::int64_t value =
            parse_integer(text.substr(0, colon), 0, std::numeric_limits<std::int64_t>::max());
        Bytes bytes(parse_integer(text.substr(colon + 1), 1, SRTP_MAX_MKI_LEN));
        for (auto byte = bytes.rbegin(); byte != bytes.rend(); ++byte, value >>= 8) {
            *byte = static_cast<std::uint8_t>(value);
        }
        if (value != 0) {
            throw InputError("it does not fit its {} bytes", bytes.size());
        }
        return bytes;
    } catch (const InputError& error) {
        throw InputError("the key's identifier (MKI): {}", error.what());
    }
}

Ssrc source_of(ByteView packet) {
    return FieldReader(packet.subspan(is_rtcp(packet) ? 4 : 8)).read<Ssrc>();
}

}  // namespace

SrtpKey SrtpKey::parse(std::string_view text) {
    const auto has_only = [&](std::string_view others, int (*test)(int)) {
        return std::ranges::all_of(text, [&](unsigned char c) {
            return test(c) != 0 || others.find(static_cast<char>(c)) != std::string_view::npos;
        });
    };
    SrtpKey key;
    if (text.size() == 40 && has_only("+/", isalnum)) {
        std::ranges::copy(from_base64(text), key.bytes.begin());
    } else if (text.size() == 60 && has_only("", isxdigit)) {
        boost::algorithm::unhex(text.begin(), text.end(), key.bytes.begin());
    } else {
        throw InputError(
            "a key is 30 bytes, as 40 digits of base 64 or 60 of hexadecimal; `head -c 30 "
            "/dev/urandom | base64` makes one");
    }
    return key;
}

SrtpKey SrtpKey::load(const std::string& path) {
    LineReader lines{InputFile(path)};
    std::string text;
    for (auto line = lines.next(); line && text.size() < 100; line = lines.next()) {
        text += trimmed(*line).starts_with('#') ? "" : trimmed(*line);
    }
    return parse(text);
}

SrtpKey SrtpKey::parse_inline(std::string_view text) {
    constexpr std::string_view method = "inline:";
    std::vector<SrtpKey> keys;
    for (const std::string& one : split_list(text, ';')) {
        if (!same_letters(one.substr(0, method.size()), method)) {
            throw InputError("the only way of giving a key that talk has is \"{}\"", method);
        }
        const std::vector<std::string> parts = split_list(one.substr(method.size()), '|');
        SrtpKey& key = keys.emplace_back(parse(parts.front()));
        if (parts.back().find(':') != std::string::npos) {
            key.identifier = parse_identifier(parts.back());
        }
        if (keys.size() > SRTP_MAX_NUM_MASTER_KEYS ||
            (keys.size() > 1 &&
             (key.identifier.empty() || key.identifier.size() != keys[0].identifier.size()))) {
            throw InputError("a line may have up to {} keys, with identifiers (MKI) of one size",
                             SRTP_MAX_NUM_MASTER_KEYS);
        }
    }
    keys.front().others.assign(keys.begin() + 1, keys.end());
    return keys.front();
}

std::string SrtpKey::inline_text() const {
    std::uint64_t number = 0;
    for (const std::uint8_t byte : identifier) {
        number = number << 8 | byte;
    }
    return "inline:" + base64() +
           (identifier.empty() ? "" : fmt::format("|{}:{}", number, identifier.size()));
}

std::string SrtpKey::base64() const {
    return to_base64(std::string(bytes.begin(), bytes.end()));
}

Srtp::Srtp(const SrtpKey& key)
    : has_identifiers_(!key.identifier.empty()),
      outgoing_(make_session(key, ssrc_any_outbound)),
      incoming_(make_session(key, ssrc_any_inbound)) {}

void Srtp::protect(Bytes& packet) {
    auto size = static_cast<int>(packet.size());
    packet.resize(packet.size() + SRTP_MAX_TRAILER_LEN + 4);
    const auto status = (is_rtcp(packet) ? srtp_protect_rtcp_mki : srtp_protect_mki)(
        outgoing_.get(), packet.data(), &size, has_identifiers_ ? 1 : 0, 0);
    if (status != srtp_err_status_ok) {
        throw Failure("cannot encrypt a packet: libsrtp's error {}", static_cast<int>(status));
    }
    packet.resize(size);
}

Srtp::Verdict Srtp::unprotect(Bytes& packet) {
    auto size = static_cast<int>(packet.size());
    const auto status = (is_rtcp(packet) ? srtp_unprotect_rtcp_mki : srtp_unprotect_mki)(
        incoming_.get(), packet.data(), &size, has_identifiers_ ? 1 : 0);
    if (status == srtp_err_status_replay_fail || status == srtp_err_status_replay_old) {
        return Verdict::replayed;
    }
    if (status != srtp_err_status_ok) {
        return Verdict::forged;
    }
    packet.resize(size);
    note_use(source_of(packet));
    sources_[source_of(packet)].has_spoken |= !is_rtcp(packet);
    return Verdict::genuine;
}

void Srtp::expect(Ssrc speaker, std::uint32_t next_sequence) {
    const auto source = sources_.find(speaker);
    if (source != sources_.end() && !source->second.has_spoken && next_sequence >> 16 != 0) {
        srtp_set_stream_roc(incoming_.get(), speaker, next_sequence >> 16);
    }
}

void Srtp::note_use(Ssrc source) {
    constexpr std::size_t most_sources = 1024;
    sources_[source].last_use = ++uses_;
    if (sources_.size() > most_sources) {
        const auto oldest = std::ranges::min_element(
            sources_, {}, [](const auto& one) { return one.second.last_use; });
        srtp_remove_stream(incoming_.get(), htonl(oldest->first));
        sources_.erase(oldest);
    }
}

}  // namespace hoplax::talk
