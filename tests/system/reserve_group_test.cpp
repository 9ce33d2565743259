#include <sys/syscall.h>

#include <filesystem>
#include <future>

#include "control/api/client.hpp"
#include "control/api/socket_file.hpp"
#include "ipopt/hoplax.h"
#include "tests/system/chain.hpp"

namespace hoplax::test {
namespace {

/// Runs `work` as a user with these supplementary groups. A thread has credentials of its own.
template <class Work>
auto as_user(uid_t user, std::vector<gid_t> groups, Work work) {
    return std::async(std::launch::async,
                      [&] {
                          check(syscall(SYS_setgroups, groups.size(), groups.data()), "set groups");
                          check(syscall(SYS_setresgid, user, user, user), "set the group");
                          check(syscall(SYS_setresuid, user, user, user), "set the user");
                          return work();
                      })
        .get();
}

/// Debian's `adm` has all rights on a host's daemon, and its `audio` may reserve.
struct ReserveGroup : SystemTest {
    static constexpr gid_t adm = 4;
    static constexpr gid_t audio = 29;

    void start(const std::string& keys) {
        net.emplace(Testbed::Plan{.right = "reservable = '1Mbit'"});
        const Words as_under_systemd =
            words("setpriv --no-new-privs --bounding-set=-all,+net_admin,+net_raw,+chown");
        daemon.emplace(net->a, keys + "\nreserve_group = 'audio'", as_under_systemd)
            .wait_until_ready();
        control = daemon->socket();
        std::filesystem::permissions(std::filesystem::path(control).parent_path(),
                                     std::filesystem::perms(0755));
    }

    Descriptor socket_of(uid_t user, std::string_view local = "0.0.0.0:0") const {
        Descriptor made =
            net->a.inside([&] { return as_user(user, {}, [] { return udp_socket(); }); });
        const Words parts = split_list(local, ':');
        check(bind_to(made.get(), {ip(parts[0]), static_cast<std::uint16_t>(std::stoi(parts[1]))}),
              "bind");
        connect_to(made.get(), Endpoint::parse("10.0.2.2:9000"));
        return made;
    }

    /// These two give `errno`, or 0.
    int reserve(uid_t user, std::vector<gid_t> groups, const Descriptor& socket) const {
        return as_user(user, std::move(groups), [&] {
            const hoplax_stream stream{80'000, 0, 200, HOPLAX_BUDGET, 50'000'000, 0};
            hoplax_grant grant{};
            const bool is_done =
                hoplax_reserve(control.c_str(), socket.get(), &stream, 1, &grant) == 0;
            EXPECT_EQ(grant.state == HOPLAX_ADMITTED, is_done);
            return is_done ? 0 : errno;
        });
    }
    int release(uid_t user, std::vector<gid_t> groups, const Descriptor& socket) const {
        return as_user(user, std::move(groups), [&] {
            return hoplax_release(control.c_str(), socket.get()) == 0 ? 0 : errno;
        });
    }

    std::string refusal_of(uid_t user, std::vector<gid_t> groups, const Json& request) const {
        return as_user(user, std::move(groups),
                       [&] { return error_of([&] { Client(control).ask(request); }); });
    }

    std::optional<Testbed> net;
    std::optional<TestRouter> daemon;
    std::string control;
};

TEST_F(ReserveGroup, MayOnlyReserveReleaseAndAskForHops) {
    for (const std::string keys : {"", "socket_group = 'adm'"}) {
        SCOPED_TRACE(keys);
        daemon.reset();
        start(keys);
        const Descriptor own = socket_of(1001);
        EXPECT_EQ(reserve(1001, {20, audio}, own), 0);
        EXPECT_EQ(release(1001, {audio}, own), 0);
        EXPECT_EQ(refusal_of(audio, {}, {{"command", "hops"}, {"host", "10.0.2.2"}}), "")
            << "as its primary group";
        for (const char* command : {"show", "set", "reload", "capture", "read_capture"}) {
            EXPECT_THAT(refusal_of(1001, {audio}, {{"command", command}, {"what", "streams"}}),
                        HasSubstr("may only reserve, release and ask for hops"));
        }
        EXPECT_EQ(reserve(1001, {20}, own), EACCES);
        EXPECT_EQ(refusal_of(1001, {audio, adm}, {{"command", "reload"}}).empty(), !keys.empty());
        EXPECT_EQ(refusal_of(1001, {adm}, {{"command", "reload"}}).empty(), !keys.empty());
    }
    const Scratch open;
    std::filesystem::permissions(open.path(), std::filesystem::perms(0755));
    std::filesystem::copy(built("hoplax"), open.file("hoplax"));
    const Ran sent = net->a.run(fmt::format(
        "setpriv --reuid 1001 --regid 1001 --groups {} {} send 10.0.2.2:9000 --reserve --socket {} "
        "--model constant --duration 100ms --spin 0",
        audio, open.file("hoplax"), control));
    EXPECT_EQ(sent.status, 0) << sent.errors;
    EXPECT_THAT(sent.errors, HasSubstr("reserved"));
}

TEST_F(ReserveGroup, HasNoSayOverAnotherUsersStreams) {
    start("socket_group = 'adm'");
    const Descriptor theirs = socket_of(1001, "10.0.1.2:7000");
    const Descriptor same_port = socket_of(1002, "127.0.0.1:7000");
    const Descriptor of_root = socket_of(0);
    EXPECT_EQ(reserve(1002, {audio}, theirs), EACCES);
    ASSERT_EQ(reserve(1001, {audio}, theirs), 0);
    ASSERT_EQ(reserve(0, {}, of_root), 0);
    for (const Descriptor* socket : {&theirs, &of_root}) {
        EXPECT_EQ(reserve(1002, {audio}, *socket), EACCES);
        EXPECT_EQ(release(1002, {audio}, *socket), EACCES);
    }
    EXPECT_EQ(daemon->show("streams").size(), 2);
    EXPECT_EQ(release(1002, {adm}, theirs), 0);
    EXPECT_EQ(daemon->show("streams").size(), 1);
}

TEST_F(ReserveGroup, CannotCrowdRootOffTheSocket) {
    start("");
    Client of_root(control);
    std::vector<Client> crowd;
    as_user(1001, {audio}, [&] {
        std::generate_n(std::back_inserter(crowd), 200, [&] { return Client(control); });
        crowd.back().ask({{"command", "hops"}, {"host", "10.0.2.2"}, {"wait", false}});
    });
    EXPECT_EQ(error_of([&] { of_root.show("streams"); }), "");
}

TEST_F(ReserveGroup, CannotFlushOthersHopCounts) {
    start("");
    daemon->write_config("reserve_group = 'audio'\n[hops]\ncache = 16");
    ASSERT_EQ(daemon->command("reload").status, 0);
    const auto ask = [&](uid_t user, const std::string& host) {
        EXPECT_EQ(refusal_of(user, {audio}, {{"command", "hops"}, {"host", host}}), "");
    };
    ask(0, "10.0.2.2");
    for (int host = 1; host <= 40; ++host) {
        ask(1001, fmt::format("127.0.1.{}", host));
    }
    ask(1002, "10.0.1.1");
    EXPECT_EQ(daemon->show("hops").size(), 16);
    EXPECT_THAT(daemon->command("show hops").output,
                AllOf(HasSubstr("10.0.2.2"), HasSubstr("10.0.1.1"), HasSubstr("127.0.1.40")));
}

TEST_F(ReserveGroup, MayOnlyNameAnAddressOfItsHostAsTheSource) {
    start("");
    const Descriptor own =
        net->a.inside([] { return as_user(1001, {}, [] { return udp_socket(); }); });
    check(bind_to(own.get(), {ip("0.0.0.0"), 7000}), "bind");
    const auto refusal = [&](const std::string& source, const char* destination) {
        return refusal_of(1001, {audio},
                          {{"command", "reserve"},
                           {"source", source + ":7000"},
                           {"destination", destination},
                           {"bits_per_second", 80'000},
                           {"packet_size", 200},
                           {"deadline_ms", 50}});
    };
    for (const char* source : {"10.0.1.255", "255.255.255.255"}) {
        EXPECT_THAT(refusal(source, "10.0.2.2:9000"), HasSubstr("not a unicast address")) << source;
    }
    EXPECT_THAT(refusal("10.0.1.77", "239.1.1.1:9000"), HasSubstr("not a unicast address"));
    EXPECT_EQ(refusal("10.0.1.2", "10.0.2.2:9000"), "");
}

TEST_F(ReserveGroup, NoneIsNoGroup) {
    const Host host;
    TestRouter plain(host, "reserve_group = 'none'\nsocket_group = 'none'");
    plain.wait_until_ready();
    EXPECT_EQ(std::filesystem::status(plain.socket()).permissions(), std::filesystem::perms(0600));
}

}  // namespace
}  // namespace hoplax::test
