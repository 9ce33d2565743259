#pragma once

#include <thread>

#include "tests/support/host.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {

/// Skips without root, except under CI, where a test that cannot run fails.
class SystemTest : public testing::Test {
protected:
    void SetUp() override;
};

/// Whether its standard error comes to have the text. If not, the failure shows what it has.
testing::AssertionResult comes_to_say(const Process& program, std::string_view text);

/// A hoplaxd, with what tests ask of it.
struct TestRouter : RouterProcess {
    using RouterProcess::RouterProcess;

    Json port(const std::string& name);
    /// The packets of a port that Linux got for other reasons than finding neighbours, or groups.
    double slow_packets(const std::string& name = "left");
    std::uint64_t dropped(std::string_view reason);
    /// Null if the workers have none.
    Json route(const std::string& prefix);
    Ran command(const std::string& line) const;

    /// Whether its log comes to have the text.
    testing::AssertionResult comes_to_warn(std::string_view text);

    /// Whether packets in equal packets out, plus named drops, plus those that wait.
    bool accounts_for_every_packet();
};

std::string port_config(std::string_view name, std::string_view device, std::string_view address,
                        std::string_view second_address = {});

/// With the numbers from 1 on.
std::string vlans_on(std::string_view parent, int count);

///     a (10.0.1.2) ---- left [router] right ---- b (10.0.2.2)
///
/// The hosts' eth0 face the router's interfaces `wa` and `wb`, with their default offloads.
struct Testbed {
    struct Plan {
        std::string driver = "af_packet";
        /// More keys for each of these tables, and then any further tables.
        std::string router;
        std::string left;
        std::string right;
        Words wrapper;
        /// Link N is fd00:N::/64 as well.
        bool with_ipv6 = false;

        std::string config() const;
    };

    explicit Testbed(const Plan& plan);

    /// Joins a host to the router's namespace, on the network 10.0.N.0/24.
    void attach(const Host& host, const std::string& interface, int network) const;

    Host a;
    Host b;
    Host middle;
    std::optional<TestRouter> router;
};

}  // namespace hoplax::test
