#include "control/kernel/udp_ports.hpp"

#include <charconv>
#include <fstream>
#include <sstream>

#include "os/udp.hpp"

namespace hoplax::kernel {
namespace {

/// Gives `take` each socket's port and line, which starts with "NUMBER: ADDRESS:PORT".
template <class Take>
void for_each_udp_socket(Take take) {
    for (const char* path : {"/proc/thread-self/net/udp", "/proc/thread-self/net/udp6"}) {
        std::ifstream file(path);
        for (std::string line; std::getline(file, line);) {
            std::uint16_t port = 0;
            if (const auto colon = line.find(':', line.find(':') + 1); colon != std::string::npos) {
                std::from_chars(&line[colon + 1], line.data() + line.size(), port, 16);
                take(port, line);
            }
        }
    }
}

/// Linux prints it as words in this machine's order.
IpAddress listed_address(std::string_view digits) {
    std::array<std::uint32_t, 4> words{};
    for (std::size_t i = 0; i < words.size() && 8 * (i + 1) <= digits.size(); ++i) {
        std::from_chars(&digits[8 * i], &digits[8 * i] + 8, words.at(i), 16);
    }
    if (digits.size() == 8) {
        return Ipv4Address::from_network(words[0]);
    }
    return Endpoint::of({{.sin6_family = AF_INET6, .sin6_addr = std::bit_cast<in6_addr>(words)}})
        .address;
}

}  // namespace

std::set<std::uint16_t> open_udp_ports() {
    std::set<std::uint16_t> ports;
    for_each_udp_socket([&](std::uint16_t port, const std::string&) { ports.insert(port); });
    return ports;
}

std::vector<UdpSocket> udp_sockets_with(std::uint16_t port) {
    std::vector<UdpSocket> found;
    for_each_udp_socket([&](std::uint16_t its_port, const std::string& line) {
        if (its_port == port) {
            std::string local;
            std::string other;
            uid_t user = 0;
            std::istringstream(line) >> other >> local >> other >> other >> other >> other >>
                other >> user;
            found.push_back({listed_address(local.substr(0, local.find(':'))), user});
        }
    });
    return found;
}

bool has_udp_socket(const IpAddress& address, std::uint16_t port) {
    if (bind_to(udp_socket(address.family()).get(), {address, port}) == 0) {
        return false;
    }
    return errno == EACCES ? open_udp_ports().contains(port) : errno == EADDRINUSE;
}

}  // namespace hoplax::kernel
