// The workers' own tables against Linux's answers, after random changes in a namespace.

#include <fmt/ranges.h>

#include "control/kernel/sysctl.hpp"
#include "control/mirror/kernel_watch.hpp"
#include "tests/router/linux_comparison.hpp"
#include "tests/router/random_changes.hpp"
#include "tests/router/rig.hpp"
#include "tests/support/host.hpp"

namespace hoplax::test {
namespace {

/// A namespace whose routes are mirrored into the rig's tables. It is used from inside.
class MirroredHost {
public:
    MirroredHost(ForwardingTables& tables, std::uint64_t seed)
        : changes_(seed),
          twins_(make_links()),
          mirror_(tables, twins_),
          multicast_(tables, mirror_.links()),
          comparison_(tables, mirror_, twins_) {
        lose_notifications();
    }

    ~MirroredHost() {
        watch_.reset();
        while (!mirror_.neighbours().all().empty()) {
            mirror_.neighbours().remove(
                kernel::Neighbour(mirror_.neighbours().all().begin()->second));
        }
        while (!mirror_.rib().lists().empty()) {
            mirror_.rib().replace(kernel::RouteKey(mirror_.rib().lists().rbegin()->first), {});
        }
    }

    /// Linux makes the changes while the mirror runs. A dump mends whatever the mirror has missed,
    /// so it is made to read them in only some of the rounds.
    void make_changes(bool with_dumps) {
        script.clear();
        for (std::size_t count = 1 + changes_.below(400); count != 0; --count) {
            script += changes_.next() + '\n';
        }
        if (changes_.one_in(25)) {
            script.insert(0, many_routes(1, "via 172.16.1.2", "via fd20:1::2"));
        }
        Process ip({"ip", "-force", "-batch", "-"}, nullptr, script);
        do {
            if (with_dumps && changes_.one_in(8)) {
                lose_notifications();
            }
            if (changes_.one_in(10)) {
                change_a_setting();
            }
            run_loop(1ms);
        } while (!ip.wait());
    }

    /// Routes change between the slices of one dump, and no later dump mends what that one misses.
    void change_routes_between_slices() {
        script.clear();
        lose_notifications();
        for (int turn = 0; turn < 40 && !watch_->is_up_to_date(); ++turn) {
            run_loop(200us);
            std::string lines;
            for (int count = 0; count < 20; ++count) {
                lines += changes_.route() + '\n';
            }
            run({"ip", "-force", "-batch", "-"}, nullptr, lines);
            script += lines;
        }
    }

    /// Empty if there is none. Linux acts on a lost carrier up to a second late.
    std::string lasting_disagreement() {
        std::vector<IpAddress> destinations(300);
        std::ranges::generate(destinations,
                              [&] { return changes_.destination(changes_.family()); });
        std::string found;
        const auto agrees = [&] {
            // Or Linux would fail to answer from what it has cached for a deleted IPv6 route.
            run(words("ip route replace 2001:db8::/32 dev in0 table 9"));
            do {
                run_loop(1ms);
                watch_->catch_up();
            } while (!watch_->is_up_to_date());
            found = comparison_.difference_from_a_plain_dump() + comparison_.stale_copy();
            for (auto next = destinations.begin(); found.empty() && next != destinations.end();
                 ++next) {
                found = comparison_.disagreement_on(*next);
            }
            return found.empty();
        };
        eventually(agrees, 5s);
        return found;
    }

    const std::map<std::string_view, int>& answers() const { return comparison_.answers; }

    std::string script;

private:
    /// More than a few, and more than a slice holds, among those that change.
    static std::string many_routes(int number, std::string_view by_ipv4, std::string_view by_ipv6) {
        std::string lines;
        for (int i = 0; i < 2100; ++i) {
            lines += fmt::format("route add 20.{}.{}.0/24 {}\nroute add 2001:{:x}:{}::/48 {}\n",
                                 i / 20 * 2, 1 + i % 20 + 20 * number, by_ipv4, i * 30, 1 + number,
                                 by_ipv6);
        }
        return lines;
    }

    /// The first is the one that packets come in by, and never changes.
    std::vector<int> make_links() {
        kernel::require_sysctl("ipv4/conf/all/rp_filter", 0);
        for (const char* setting :
             {"ipv4/conf/default/rp_filter", "ipv6/conf/default/accept_dad",
              "ipv6/conf/default/disable_ipv6", "ipv6/conf/lo/disable_ipv6"}) {
            kernel::require_sysctl(setting, 0);
        }
        kernel::require_sysctl("ipv4/conf/all/accept_local", 1);  // a route may make sources local
        kernel::require_sysctl("ipv4/conf/all/forwarding", 1);
        kernel::require_sysctl("ipv6/conf/all/forwarding", 1);
        std::string lines =
            "link add in0 up type veth peer name q9\nlink set q9 up\n"
            "address add 172.16.9.1/24 dev in0\naddress add fd20:9::1/64 dev in0\n";
        for (std::size_t link = 0; link < RandomChanges::links.size(); ++link) {
            lines += link < 3 ? fmt::format("link add p{0} type veth peer name q{0}\n", link) : "";
            lines += RandomChanges::repair(link) + '\n';
        }
        run_command({"ip", "-batch", "-"}, nullptr,
                    lines + many_routes(0, "via 172.16.9.2", "via fd20:9::2"));
        std::vector<int> twins;
        for (const std::string name : {"in0", "p0", "p1", "p2"}) {
            twins.push_back(kernel::find_link(netlink_, name)->index);
            kernel::require_sysctl("ipv4/conf/" + name + "/ignore_routes_with_linkdown", 1);
            kernel::require_sysctl("ipv6/conf/" + name + "/ignore_routes_with_linkdown", 1);
        }
        return twins;
    }

    void lose_notifications() {
        watch_.reset();
        run_loop(1ms);
        watch_.emplace(loop_, mirror_, multicast_,
                       KernelWatch::Hooks{[] {}, [] {}, [](auto&) {}, [](auto&) {}});
        watch_->mirror_ipv6(true);
    }

    /// `ignore_routes_with_linkdown` stays on for the ports, as hoplaxd sets it: Linux does not
    /// share a route's flows out anew when that changes.
    void change_a_setting() {
        static constexpr std::array settings{
            "ipv4/nexthop_compat_mode", "ipv6/route/skip_notify_on_dev_down",
            "ipv4/conf/p1/promote_secondaries", "ipv4/conf/x0/ignore_routes_with_linkdown",
            "ipv6/conf/p2/disable_ipv6"};
        const bool on = changes_.one_in(2);
        if (const std::size_t draw = changes_.below(settings.size() + 1); draw < settings.size()) {
            kernel::write_sysctl(settings.at(draw), on ? 1 : 0);
        } else {
            run(words(fmt::format("ip -{} rule {} pref 32767 table default",
                                  changes_.one_in(2) ? 4 : 6, on ? "add" : "del")));
        }
    }

    void run_loop(Duration time) {
        const auto end = loop_.after(time, [this] { loop_.stop(); });
        loop_.run();
    }

    RandomChanges changes_;
    Netlink netlink_;
    std::vector<int> twins_;
    EventLoop loop_;
    RouteMirror mirror_;
    MulticastMirror multicast_;
    LinuxComparison comparison_;
    std::optional<KernelWatch> watch_;
};

std::uint64_t from_environment(const char* name, std::uint64_t otherwise) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
    return value != nullptr ? std::stoull(value) : otherwise;
}

using TheFastPath = Rig;

TEST_F(TheFastPath, AnswersAsLinuxDoesAfterRandomChanges) {
    if (const std::string obstacle = error_of([] { const NetNamespace trial; });
        !obstacle.empty()) {
        ASSERT_EQ(std::getenv("CI"), nullptr) << obstacle;  // NOLINT(concurrency-mt-unsafe)
        GTEST_SKIP() << obstacle;
    }
    stop_the_clock();
    const auto end = std::chrono::steady_clock::now() +
                     std::chrono::seconds(from_environment("HOPLAX_SECONDS", 0));
    std::uint64_t seed = from_environment("HOPLAX_SEED", 1);
    std::map<std::string_view, int> answers;
    // The draws depend on timing, and a wide route may leave most of a seed's answers to Linux.
    const std::uint64_t last_spare_seed = seed + 3;
    const auto has_seen_enough = [&] { return answers["forwarded"] > 2000 && answers.size() > 8; };
    do {
        const Host host;
        host.inside([&] {
            MirroredHost mirrored(plane().tables(), seed);
            for (int round = 0; round < 40 && !HasFailure(); ++round) {
                round % 4 == 3 ? mirrored.change_routes_between_slices()
                               : mirrored.make_changes(round % 4 == 1);
                EXPECT_EQ(mirrored.lasting_disagreement(), "")
                    << "with seed " << seed << ", in round " << round << ", after\n"
                    << mirrored.script.substr(0, 40'000) << "Linux has\n"
                    << host.run("ip -d route show table all").output
                    << host.run("ip nexthop").output;
            }
            for (const auto& [answer, count] : mirrored.answers()) {
                answers[answer] += count;
            }
        });
        ++seed;
    } while (!HasFailure() && (std::chrono::steady_clock::now() < end ||
                               (!has_seen_enough() && seed <= last_spare_seed)));
    fmt::print("up to seed {}, the answers were {}\n", seed - 1, answers);
    EXPECT_TRUE(has_seen_enough()) << "many are forwarded, and most reasons have come up";
}

}  // namespace
}  // namespace hoplax::test
