#pragma once

#include "os/udp.hpp"
#include "tools/talk/encoding.hpp"
#include "tools/talk/ledger.hpp"
#include "tools/talk/srtp.hpp"

namespace hoplax::talk {

/// An SDP file's first audio stream that is on, and that `talk` can play (RFC 8866, and RFC 4568
/// for its key).
struct SessionDescription {
    /// Throws InputError, with the line.
    static SessionDescription load(const std::string& path);
    std::string text() const;

    /// Where the stream goes. Its port may be left open, as 0.
    Endpoint endpoint;
    /// Those that `talk` has, the preferred one first.
    std::vector<std::pair<std::uint8_t, Encoding>> formats;
    std::optional<Duration> packet_time;
    std::optional<SrtpKey> key;
    /// It is SRTP, whether or not the file has the key.
    bool needs_key = false;
    /// What its other payload types hold.
    std::map<std::uint8_t, Drop> unplayed;
    /// The senders to its group that are to be heard (RFC 4570). None is all.
    std::vector<IpAddress> sources;
    /// What it asks for, and `talk` does without.
    Notes notes;
};

}  // namespace hoplax::talk
