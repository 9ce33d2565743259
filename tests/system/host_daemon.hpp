#pragma once

#include "tests/system/testbed.hpp"

// For the tests of streams through real routers.
namespace hoplax::test {

using RealStreams = SystemTest;

constexpr const char* reservable = "reservable = '250kbit'\n";

/// A hoplaxd with no ports, whose streams time out in a second.
struct HostDaemon : TestRouter {
    explicit HostDaemon(const Host& its_host)
        : TestRouter(its_host, "[streams]\nrefresh = '200ms'\n"), host(its_host) {
        wait_until_ready();
    }

    Words sending(std::string_view to, std::string_view more = "--duration 1min") const {
        return words(
            fmt::format("setpriv --bounding-set=-net_raw {} send {} --reserve --socket {} --model "
                        "constant --spin 0 {}",
                        built("hoplax"), to, socket(), more));
    }

    std::unique_ptr<Process> start(const Words& command) const {
        auto sender = std::make_unique<Process>(command, &host);
        EXPECT_TRUE(comes_to_say(*sender, "reserved"));
        return sender;
    }

    bool comes_to_count(int hops) {
        return eventually([&] {
            const Json all = show("streams");
            return !all.empty() && all[0]["hops"] == hops;
        });
    }

    const Host& host;
};

inline bool comes_to_admit(TestRouter& router, std::ptrdiff_t streams) {
    return eventually([&] {
        return std::ranges::count_if(router.show("streams"), [](const Json& one) {
                   return one["state"] == "admitted";
               }) == streams;
    });
}

/// Of the `send` datagrams that come from now on. Its other messages have a socket of their own.
inline std::vector<Received> next_data(Inbox& inbox, std::size_t count) {
    std::vector<Received> data;
    const WallTime start = wall_now();
    while (data.size() < count && wall_now() < start + 20s) {
        std::ranges::copy_if(receive(inbox, 1), std::back_inserter(data), [&](const Received& got) {
            return got.time > start && got.head.at(3) == 1;
        });
    }
    EXPECT_GE(data.size(), count) << "or a loop over them would check nothing";
    return data;
}

}  // namespace hoplax::test
