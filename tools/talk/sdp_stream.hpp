#pragma once

#include "tools/talk/sdp.hpp"

namespace hoplax::talk {

/// "m=audio 5004 RTP/AVP 0" has the name "m", and "a=rtpmap:0 PCMU/8000" the name "rtpmap".
struct SdpLine {
    SdpLine(std::string_view text, std::string place);

    std::string where;
    std::string name;
    /// At least four.
    std::vector<std::string> words;
};

using SdpLines = std::vector<SdpLine>;

/// One audio `stream`, under the lines that hold for the whole `session`. Throws InputError, with
/// the place, if `talk` cannot play it.
SessionDescription read_sdp_stream(const SdpLines& session, const SdpLines& stream,
                                   const std::string& path);

}  // namespace hoplax::talk
