#include "tools/traffic/way_out.hpp"

#include <net/if.h>

#include "os/error.hpp"
#include "os/udp.hpp"
#include "text/units.hpp"

namespace hoplax {

int WayOut::parse_dscp(std::string_view text) {
    if (to_number(text)) {
        return static_cast<int>(parse_integer(text, 0, 63));
    }
    for (int code = 0; code < 64; code += 2) {
        const int group = code / 8;
        const int drop = code % 8 / 2;
        const bool is_assured = group >= 1 && group <= 4 && drop != 0;
        if ((drop == 0 && same_letters(text, fmt::format("CS{}", group))) ||
            (is_assured && same_letters(text, fmt::format("AF{}{}", group, drop))) ||
            (code == 46 && same_letters(text, "EF"))) {
            return code;
        }
    }
    throw InputError("\"{}\" is not a DSCP; write 0 to 63, EF, AF11 to AF43, or CS0 to CS7", text);
}

void WayOut::apply_to(int socket) const {
    set_option(socket, IPPROTO_IP, IP_TOS, dscp << 2);
    if (interface.empty()) {
        return;
    }
    const unsigned index = if_nametoindex(interface.c_str());
    if (index == 0) {
        throw InputError("there is no interface {}; `ip link` lists them", interface);
    }
    set_option(socket, SOL_SOCKET, SO_BINDTOIFINDEX, static_cast<int>(index));
}

}  // namespace hoplax
