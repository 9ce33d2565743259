#pragma once

#include <deque>
#include <filesystem>

#include "tests/system/testbed.hpp"

namespace hoplax::test {

/// FRR's zebra, and one more of its daemons.
class Frr {
public:
    Frr(const Host& host, const std::string& daemon, const std::string& config) {
        // They drop their privileges.
        std::filesystem::permissions(scratch_.path(), std::filesystem::perms::all);
        start(host, "zebra", "");
        EXPECT_TRUE(eventually([&] { return std::filesystem::exists(scratch_.file("zserv")); }));
        start(host, daemon, config);
    }

    std::string log() const { return daemons_.back().output() + daemons_.back().errors(); }

private:
    void start(const Host& host, const std::string& name, const std::string& config) {
        const std::string path = scratch_.write(name + ".conf", config);
        std::filesystem::permissions(path, std::filesystem::perms::all);
        daemons_.emplace_back(
            words(fmt::format("/usr/lib/frr/{0} -f {1} -P 0 --log stdout --vty_socket {2} "
                              "-z {2}/zserv -i {2}/{0}.pid",
                              name, path, scratch_.path())),
            &host);
    }

    Scratch scratch_;
    std::deque<Process> daemons_;
};

}  // namespace hoplax::test
