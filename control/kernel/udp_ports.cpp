#include "control/kernel/udp_ports.hpp"

#include <charconv>
#include <fstream>

#include "os/udp.hpp"

namespace hoplax::kernel {

std::set<std::uint16_t> open_udp_ports() {
    std::set<std::uint16_t> ports;
    for (const char* path : {"/proc/thread-self/net/udp", "/proc/thread-self/net/udp6"}) {
        std::ifstream file(path);
        // A line starts with "NUMBER: ADDRESS:PORT".
        for (std::string line; std::getline(file, line);) {
            std::uint16_t port = 0;
            if (const auto colon = line.find(':', line.find(':') + 1); colon != std::string::npos) {
                std::from_chars(&line[colon + 1], line.data() + line.size(), port, 16);
                ports.insert(port);
            }
        }
    }
    return ports;
}

bool has_udp_socket(const IpAddress& address, std::uint16_t port) {
    if (bind_to(udp_socket(address.family()).get(), {address, port}) == 0) {
        return false;
    }
    return errno == EACCES ? open_udp_ports().contains(port) : errno == EADDRINUSE;
}

}  // namespace hoplax::kernel
