#include "tests/support/rule_lists.hpp"

#include <fmt/core.h>

#include <array>

namespace hoplax::test {
namespace {

constexpr const char* workloads_filter = "udp dst portrange 8000-10000";

std::string host_number(std::size_t number) {
    return fmt::format("10.{}.{}.{}", 128 + number % 7, number * 37 % 256, 1 + number % 250);
}

std::string net_number(std::size_t number) {
    return fmt::format("10.{}.{}.0/{}", 160 + number % 11, number * 16 % 256, 20 + number % 5);
}

}  // namespace

std::vector<std::string> operators_filters(std::size_t count) {
    std::vector<std::string> filters;
    for (std::size_t i = 0; i + 1 < count; ++i) {
        const std::size_t port = 10'100 + 211 * i;
        const std::array choices{fmt::format("udp dst port {}", port),
                                 fmt::format("udp dst portrange {}-{}", port, port + 99),
                                 fmt::format("host {}", host_number(i)),
                                 fmt::format("src net {}", net_number(i)),
                                 fmt::format("ip[1] & 0xfc == {}", 4 * (1 + i / 6 % 63)),
                                 fmt::format("tcp port {}", port)};
        filters.push_back(choices.at(i % choices.size()));
    }
    filters.emplace_back(workloads_filter);
    return filters;
}

std::vector<std::string> two_field_filters(std::size_t count) {
    std::vector<std::string> filters;
    for (std::size_t i = 0; i + 1 < count; ++i) {
        const std::size_t port = 10'100 + 211 * (i % 97);
        const std::array choices{
            fmt::format("host {} and udp port {}", host_number(i), port),
            fmt::format("src net {} and udp dst portrange {}-{}", net_number(i), port, port + 999),
            fmt::format("src net {} and dst host {}", net_number(i), host_number(i)),
            fmt::format("dst net {} and ip[1] & 0xfc == {}", net_number(i), 4 * (i % 64))};
        filters.push_back(choices.at(i % choices.size()));
    }
    filters.emplace_back(workloads_filter);
    return filters;
}

std::vector<std::string> blocking_filters(std::size_t count) {
    std::vector<std::string> filters;
    for (std::size_t i = 0; i < count; ++i) {
        const std::array choices{fmt::format("src net {}", net_number(300 + i)),
                                 fmt::format("tcp dst port {}", 23 + 37 * i),
                                 fmt::format("dst host {}", host_number(300 + i)),
                                 fmt::format("udp dst port {}", 19 + 41 * i),
                                 fmt::format("src net 2001:db8:{:x}::/48", 0x100 + 29 * i)};
        filters.push_back(choices.at(i % choices.size()));
    }
    return filters;
}

}  // namespace hoplax::test
