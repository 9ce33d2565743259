#pragma once

#include <array>
#include <map>

#include "tools/talk/sound.hpp"

namespace hoplax::talk {

/// What the payload of an RTP packet holds. Its timestamps count samples.
struct Encoding {
    enum class Codec : std::uint8_t { pcmu, pcma, l16, g726_32, g726_24, lpc, opus };
    static constexpr std::array<std::string_view, 7> names{"pcmu",    "pcma", "l16", "g726-32",
                                                           "g726-24", "lpc",  "opus"};

    /// The one that `talk` sends. `sound` is the rate that l16 is to keep.
    static Encoding of(Codec codec, SampleRate sound = {});
    static Codec parse_codec(std::string_view name);

    /// From the likes of "L16/44100/2". None if `talk` cannot play it.
    static std::optional<Encoding> from_rtpmap(std::string_view text);
    std::string rtpmap() const;

    std::string_view name() const { return names.at(static_cast<std::size_t>(codec)); }

    /// A packet holds a multiple of so many samples.
    int granule() const;

    /// 20 ms, unless the codec cannot, or the packet would not fit a frame.
    Duration usual_packet_time() const;

    /// Why a packet cannot hold so long a time. Empty if it can.
    std::string fault_in(Duration packet_time) const;

    friend bool operator==(const Encoding&, const Encoding&) = default;

    Codec codec = Codec::pcmu;
    SampleRate rate;
    /// Only l16 may come with two, and they are played as one.
    int channels = 1;
    /// G.726's other order of bits, in which the first sample is the most significant.
    bool is_aal2 = false;
};

/// The meaning of each payload type.
struct PayloadTypes : std::map<std::uint8_t, Encoding> {
    /// Fixed by RFC 3551, and not played.
    static constexpr std::uint8_t comfort_noise = 13;

    /// RFC 3551's, and those that `talk` uses where no SDP file says otherwise.
    static PayloadTypes usual();

    /// Of an encoding that is here.
    std::uint8_t type_of(const Encoding& encoding) const;
};

}  // namespace hoplax::talk
