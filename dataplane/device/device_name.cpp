#include "dataplane/device/device_name.hpp"

#include <net/if.h>

#include <algorithm>
#include <cctype>

#include "os/error.hpp"

namespace hoplax {
namespace {

/// `x` in the pattern stands for a hexadecimal digit.
bool has_shape(std::string_view text, std::string_view pattern) {
    return std::ranges::equal(text, pattern, [](unsigned char c, unsigned char wanted) {
        return wanted == 'x' ? std::isxdigit(c) != 0 : c == wanted;
    });
}

std::string_view first_field(std::string_view text) {
    return text.substr(0, text.find(','));
}

std::string interface_argument(const DeviceName& name) {
    for (const std::string_view key : {"iface", "rx_iface", "rx_iface_in"}) {
        if (const auto value = name.argument(key)) {
            return *value;
        }
    }
    return {};
}

DeviceName driver_string(std::string_view text) {
    DeviceName name{.text = std::string(text), .interface = {}, .arguments = std::string(text)};
    const auto driver = text.substr(std::string_view("net_").size());
    if (driver.starts_with("af_packet")) {
        name.kind = DeviceName::Kind::af_packet;
    } else if (driver.starts_with("af_xdp")) {
        name.kind = DeviceName::Kind::af_xdp;
    }
    if (name.kind != DeviceName::Kind::other || driver.starts_with("pcap")) {
        name.interface = interface_argument(name);
    }
    return name;
}

DeviceName on_interface(DeviceName::Kind kind, std::string_view text) {
    const auto interface = text.substr(text.find(':') + 1);
    if (!is_interface_name(interface)) {
        throw InputError("\"{}\" is not the name of a Linux interface", interface);
    }
    return {kind, std::string(text), std::string(interface), {}};
}

}  // namespace

bool is_interface_name(std::string_view name) {
    const auto plain = [](unsigned char c) {
        return std::isalnum(c) != 0 || c == '-' || c == '_' || c == '.';
    };
    return !name.empty() && name.size() < IFNAMSIZ && name.front() != '.' && name.front() != '-' &&
           name != "all" && name != "default" && std::ranges::all_of(name, plain);
}

DeviceName DeviceName::parse(std::string_view text) {
    if (text.starts_with("af_packet:")) {
        return on_interface(Kind::af_packet, text);
    }
    if (text.starts_with("af_xdp:")) {
        return on_interface(Kind::af_xdp, text);
    }
    if (text.starts_with("net_") || text.starts_with("eth_")) {
        return driver_string(text);
    }
    const auto address = first_field(text);
    if (has_shape(address, "xxxx:xx:xx.x") || has_shape(address, "xx:xx.x")) {
        std::string full = (has_shape(address, "xx:xx.x") ? "0000:" : "") + std::string(address);
        std::ranges::transform(full, full.begin(), [](unsigned char c) { return std::tolower(c); });
        return {Kind::pci, std::string(text), {}, full + std::string(text.substr(address.size()))};
    }
    throw InputError(
        "\"{}\" is not a device; write a PCI address (0000:03:00.1), af_packet:INTERFACE, "
        "af_xdp:INTERFACE or a DPDK device string (net_null0)",
        text);
}

std::optional<std::string> DeviceName::argument(std::string_view key) const {
    const std::string start = fmt::format(",{}=", key);
    const auto at = arguments.find(start);
    if (at == std::string::npos) {
        return std::nullopt;
    }
    return std::string(first_field(std::string_view(arguments).substr(at + start.size())));
}

std::string DeviceName::identity() const {
    return interface.empty() ? std::string(first_field(arguments)) : interface;
}

}  // namespace hoplax
