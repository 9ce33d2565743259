#pragma once

#include <array>
#include <map>
#include <memory>
#include <string>

#include "tools/talk/rtp.hpp"

struct srtp_ctx_t_;

namespace hoplax::talk {

/// A master key and its salt.
struct SrtpKey {
    static constexpr std::string_view suite = "AES_CM_128_HMAC_SHA1_80";

    /// From base 64 or hexadecimal digits. These throw InputError, and never show the text.
    static SrtpKey parse(std::string_view text);
    static SrtpKey load(const std::string& path);

    /// From an SDP file's "inline:KEY|LIFETIME|IDENTIFIER:BYTES", or several with semicolons (RFC
    /// 4568, section 6.1).
    static SrtpKey parse_inline(std::string_view text);
    /// Of this key alone.
    std::string inline_text() const;

    std::string base64() const;

    friend bool operator==(const SrtpKey&, const SrtpKey&) = default;

    std::array<std::uint8_t, 30> bytes{};
    /// The MKI, which each packet then carries. It may be empty.
    Bytes identifier;
    /// Those that a sender may change to, each with an identifier of the same size.
    std::vector<SrtpKey> others;
};

/// SRTP and SRTCP (RFC 3711) on libsrtp, with one key for all members.
class Srtp {
public:
    enum class Verdict : std::uint8_t { genuine, forged, replayed };

    explicit Srtp(const SrtpKey& key);

    // These take RTP and RTCP alike, and work in place.
    void protect(Bytes& packet);
    Verdict unprotect(Bytes& packet);

    /// One who joins late cannot know how often a speaker's sequence number has wrapped.
    void expect(Ssrc speaker, std::uint32_t next_sequence);

private:
    using Session = std::shared_ptr<srtp_ctx_t_>;

    /// Has libsrtp forget the source that was heard least lately, if there are too many.
    void note_use(Ssrc source);

    struct Source {
        std::uint64_t last_use = 0;
        bool has_spoken = false;
    };

    bool has_identifiers_;
    Session outgoing_;
    Session incoming_;
    std::map<Ssrc, Source> sources_;
    std::uint64_t uses_ = 0;
};

}  // namespace hoplax::talk
