#include "tools/traffic/socket_settings.hpp"

#include <net/if.h>

#include "os/error.hpp"
#include "os/udp.hpp"
#include "text/units.hpp"

namespace hoplax {

int SocketSettings::parse_dscp(std::string_view text) {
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

Endpoint SocketSettings::start_towards(const Endpoint& far) const {
    if (source.is_unspecified()) {
        return {IpAddress::any(far.family())};
    }
    if (source.family() != far.family()) {
        throw InputError("cannot send from {} to {}, which is {}", source.text(),
                         far.address.text(), name_of(far.family()));
    }
    return {source, 0, far.zone != 0 ? far.zone : if_nametoindex(interface.c_str())};
}

void SocketSettings::apply_to(int socket) const {
    set_option(socket, IPPROTO_IP, IP_TOS, dscp << 2);
    if (family_of(socket) == Family::ipv6) {
        set_option(socket, IPPROTO_IPV6, IPV6_TCLASS, dscp << 2);
    }
    if (!interface.empty()) {
        set_option(socket, SOL_SOCKET, SO_BINDTOIFINDEX, index_of_interface(interface));
    }
}

}  // namespace hoplax
