#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <filesystem>

#include "control/api/server.hpp"
#include "control/api/socket_file.hpp"
#include "dataplane/indices.hpp"
#include "os/tcp.hpp"
#include "tests/support/cpu_time.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Daemon = SystemTest;

std::string answer_on(const Descriptor& client, const std::string& request) {
    ::send(client.get(), request.data(), request.size(), MSG_NOSIGNAL);
    std::string answer(4096, '\0');
    answer.resize(std::max<ssize_t>(recv(client.get(), answer.data(), answer.size(), 0), 0));
    return answer;
}

std::string answer_to(const std::string& path, const std::string& request) {
    return answer_on(connect_to_socket(path), request);
}

const std::string show_hops = "{\"command\": \"show\", \"what\": \"hops\"}\n";
const std::string get_metrics = "GET /metrics HTTP/1.0\r\n\r\n";

/// From 127.0.0.N.
Descriptor metrics_client(const Host& host, int from) {
    Descriptor made = host.inside([] { return tcp_socket(Family::ipv4, 3s); });
    check(bind_to(made.get(), {Ipv4Address(0x7f00'0000 + from)}), "bind");
    check(connect_to(made.get(), Endpoint::parse("127.0.0.1:9464")), "connect");
    return made;
}

/// Leaves a process so many more descriptors.
void limit_descriptors(int pid, rlim_t more) {
    rlimit limit{};
    check(prlimit(pid, RLIMIT_NOFILE, nullptr, &limit), "read a limit");
    for (limit.rlim_cur = 0;
         std::filesystem::is_symlink(fmt::format("/proc/{}/fd/{}", pid, limit.rlim_cur));) {
        ++limit.rlim_cur;
    }
    limit.rlim_cur += more;
    check(prlimit(pid, RLIMIT_NOFILE, &limit, nullptr), "set a limit");
}

TEST_F(Daemon, ShowsItsStateInTables) {
    Testbed net({.right = "rate = '10Mbit'"});
    net.a.send_frames("eth0", {UdpPacket().frame()});
    ASSERT_TRUE(eventually([&] { return net.router->dropped("other_host") == 1; }));
    EXPECT_THAT(net.router->command("show ports").output,
                AllOf(HasSubstr("no limit"), HasSubstr("10.0 Mbit/s")));
    EXPECT_THAT(net.router->command("show queues").output, HasSubstr("best_effort"));
    EXPECT_THAT(net.router->command("show drops").output, HasSubstr("other_host"));
    EXPECT_THAT(net.router->command("show routes").output, HasSubstr("connected"));
    EXPECT_THAT(net.router->command("show neighbours").output,
                HasSubstr(net.b.mac_of("eth0").text()));
    // It has about 250 MB. One that touched all of DPDK's heap would have 700.
    EXPECT_LT(resident_bytes(net.router->process().pid()), 300'000'000);
}

TEST_F(Daemon, RefusesABadPortBeforeItTouchesAGoodOne) {
    const Host host;
    host.ip("link add good type veth peer name used\naddress add 10.1.1.1/24 dev used");
    const std::string before = host.run("ip -d link").output;
    for (const auto& [device, cause] :
         std::map<std::string, std::string>{{"af_packet:absent", "no interface absent"},
                                            {"af_xdp:used", "has the address"},
                                            {"ffff:ff:1f.7", "no PCI device"}}) {
        TestRouter router(host, port_config("p", "af_packet:good", "10.0.0.1/24") +
                                    port_config("q", device, "10.0.1.1/24"));
        EXPECT_EQ(router.process().wait(30s), 2);
        EXPECT_THAT(router.process().errors(),
                    AllOf(HasSubstr("router.toml:11:"), HasSubstr(cause)));
        EXPECT_EQ(host.run("ip -d link").output, before);
    }
}

TEST_F(Daemon, NoClientCanBlockOrBreakIt) {
    const Host host;
    TestRouter router(host, "");
    router.wait_until_ready();
    std::vector<Descriptor> stuck;
    for (int i = 0; i < 200; ++i) {
        ::send(stuck.emplace_back(connect_to_socket(router.socket())).get(), "{", 1, MSG_NOSIGNAL);
    }
    EXPECT_THAT(answer_to(router.socket(), "nonsense\n"), HasSubstr("one line of JSON"));
    EXPECT_THAT(answer_to(router.socket(), std::string(60'000, '[') + '\n'),
                HasSubstr("too deeply"));
    EXPECT_THAT(answer_to(router.socket(), std::string(70'000, ' ')),
                HasSubstr("at most 65536 bytes"));
    EXPECT_THAT(answer_to(router.socket(), "{\"command\": 5}\n"), HasSubstr("needs a string"));
    EXPECT_EQ(router.command("show ports").output, "no ports\n");
    struct stat file {};
    ASSERT_EQ(stat(router.socket().c_str(), &file), 0);
    EXPECT_EQ(file.st_mode & 0777, 0600);
}

TEST_F(Daemon, CheckWarnsOfAllThatWouldMakeTheStartFail) {
    const Host host;
    host.ip(
        "link add good type veth peer name used\naddress add 10.1.1.1/24 dev used\n"
        "link add small link good type macvlan\nlink add jumbo mtu 9000 type veth");
    const Descriptor listener =
        host.inside([] { return tcp_listener(Endpoint::parse("127.0.0.1:9464"), 1s); });
    const Scratch scratch;
    const auto port = [](std::string_view name, std::string_view device) {
        return fmt::format("[[port]]\nname = '{}'\ndevice = '{}'\n", name, device);
    };
    const std::string before = host.run("ip -d link").output;
    const Ran ran =
        run({built("hoplaxd"), "--check", "--config",
             scratch.write("r.toml",
                           fmt::format("[router]\nsocket = '{}'\n", scratch.write("file", "")) +
                               "cores = [1023]\nsocket_group = 'no-such'\nmetrics = 9464\n" +
                               port("a", "af_packet:used") + port("b", "af_packet:absent") +
                               port("c", "ffff:ff:1f.7") + port("good", "net_null0") +
                               port("d", "af_packet:lo") + port("e", "af_xdp:jumbo") +
                               port("f", "af_packet:small") + "mtu = 2000\n" +
                               "[[port]]\nname = 'v'\nparent = 'a'\nvlan = 1\nmtu = 1600")},
            &host);
    EXPECT_EQ(ran.status, 0) << "the file may be for another machine";
    for (const char* cause :
         {"r.toml:8: used has the address 10.1.1.1/24", "no interface absent", "no PCI device",
          "has an interface good already", "lo is not an Ethernet", "af_xdp:jumbo can take no more",
          "small refuses an MTU of 2000", "above its parent's", "core 1023", "no group \"no-such\"",
          "is not a socket", "serve metrics on 127.0.0.1:9464"}) {
        EXPECT_THAT(ran.errors, HasSubstr(cause));
    }
    EXPECT_EQ(host.run("ip -d link").output, before);
}

TEST_F(Daemon, CheckWarnsOfDscpClassesThatThePolicyIgnores) {
    const Host host;
    const Scratch scratch;
    for (const std::string policy : {"hl", "dscp"}) {
        const std::string file = scratch.write(
            "r.toml", fmt::format("[[port]]\nname = 'a'\ndevice = 'net_null0'\npolicy = '{}'\n"
                                  "dscp_classes = 'rfc4594'",
                                  policy));
        const Ran ran = run({built("hoplaxd"), "--check", "--config", file}, &host);
        EXPECT_EQ(ran.status, 0);
        EXPECT_EQ(ran.errors.find("dscp_classes has no effect") != std::string::npos,
                  policy == "hl")
            << ran.errors;
    }
}

/// At their rate, these ports' automatic limits would take 30 GB.
TEST_F(Daemon, LowersAutomaticLimitsToFitTheMemoryButNoneThatWasGiven) {
    const Host host;
    const Scratch scratch;
    for (const std::string limit : {"'auto'", "1000000"}) {
        std::string ports;
        for (std::size_t i = 0; i < max_ports; ++i) {
            ports += fmt::format(
                "[[port]]\nname = 'p{0}'\ndevice = 'net_null{0}'\nmtu = 9000\nrate = '100Gbit'\n"
                "limit = {1}\n",
                i, limit);
        }
        const Ran ran =
            run({built("hoplaxd"), "--check", "--config", scratch.write("r.toml", ports)}, &host);
        EXPECT_EQ(ran.errors.find("fit neither") != std::string::npos, limit != "'auto'")
            << ran.errors;
    }
}

TEST_F(Daemon, CheckDoesNotWarnOfWhatTheRunningDaemonHolds) {
    Testbed net({.router = "metrics = 9464"});
    for (const bool runs : {true, false}) {
        const Ran ran =
            run({built("hoplaxd"), "--check", "--config", net.router->config_path()}, &net.middle);
        EXPECT_THAT(ran.errors, Not(HasSubstr("warning"))) << runs;
        EXPECT_THAT(ran.output, HasSubstr("is valid"));
        net.router->process().stop(SIGKILL);
    }
}

TEST_F(Daemon, APeerWithManyConnectionsCostsNoOtherPeerItsOwn) {
    const Host host;
    TestRouter router(host, "metrics = 9464");
    router.wait_until_ready();
    const Descriptor slow = metrics_client(host, 2);
    std::vector<Descriptor> crowd;
    for (int i = 0; i < 200; ++i) {
        const Descriptor& one = crowd.emplace_back(metrics_client(host, 3));
        ::send(one.get(), "\xff\0rubbish", i % 10, MSG_NOSIGNAL);
        if (i % 4 == 0) {  // a reset, before or after a whole request
            ::send(one.get(), get_metrics.data(), i % 8 == 0 ? get_metrics.size() : 0,
                   MSG_NOSIGNAL);
            set_option(one.get(), SOL_SOCKET, SO_LINGER, linger{1, 0});
            crowd.pop_back();
        }
    }
    EXPECT_THAT(answer_on(metrics_client(host, 3), get_metrics), HasSubstr("200 OK"));
    EXPECT_THAT(answer_on(slow, get_metrics), HasSubstr("200 OK"));
}

TEST_F(Daemon, PeersTakeTurnsAndARequestThatThrowsEndsOnlyItsConnection) {
    const Host host;
    const Descriptor listener =
        host.inside([] { return tcp_listener(Endpoint::parse("127.0.0.1:9464"), 1s); });
    EventLoop loop;
    std::string served;
    const auto handle = [&](const Server::Request& request, const Server::Reply& reply) {
        served += request.text.front();
        request.text.front() == '!' ? throw Failure("on purpose") : reply("ok");
    };
    const Server server(loop, listener.get(), {"\n", handle});
    const auto run_a_while = [&] {
        const EventLoop::Watch end = loop.after(20ms, [&] { loop.stop(); });
        loop.run();
    };
    std::vector<Descriptor> busy;
    std::generate_n(std::back_inserter(busy), 10, [&] { return metrics_client(host, 3); });
    const Descriptor modest = metrics_client(host, 2);
    // The first round has them all accepted.
    for (const char* request : {"b\n", "!\n"}) {
        served.clear();
        for (const Descriptor& one : busy) {
            ::send(one.get(), request, 2, MSG_NOSIGNAL);
        }
        ::send(modest.get(), "m\n", 2, MSG_NOSIGNAL);
        ASSERT_TRUE(eventually([&] {
            run_a_while();
            return served.size() == 11;
        }));
        run_a_while();
    }
    EXPECT_LT(served.find('m'), 3) << served;
}

TEST_F(Daemon, ClientsLeaveDescriptorsForOthers) {
    const Host host;
    TestRouter router(host, "metrics = 9464");
    router.wait_until_ready();
    limit_descriptors(router.process().pid(), 20);
    std::vector<Descriptor> silent;
    std::generate_n(std::back_inserter(silent), 40, [&] { return metrics_client(host, 3); });
    EXPECT_THAT(answer_on(metrics_client(host, 2), get_metrics), HasSubstr("200 OK"));
    EXPECT_EQ(router.command("reload").status, 0);
}

TEST_F(Daemon, WithNoDescriptorLeftItNeitherSpinsNorEnds) {
    Testbed net({});
    const Descriptor sender = net.middle.udp_to("10.0.2.2:9000");
    ASSERT_THAT(
        answer_to(
            net.router->socket(),
            fmt::format(R"({{"command": "reserve", "source": "{}", "destination": "10.0.2.2:9000",)"
                        R"( "bits_per_second": 1e5, "packet_size": 200, "deadline_ms": 50}})"
                        "\n",
                        local_endpoint(sender.get()).text())),
        HasSubstr("pending"));
    const int pid = net.router->process().pid();
    std::this_thread::sleep_for(200ms);  // until it has closed that connection
    limit_descriptors(pid, 0);
    const Descriptor waiting = connect_to_socket(net.router->socket());
    EXPECT_LT(share_of_a_core(pid, 1200ms), 0.1);
    ASSERT_EQ(net.router->process().wait(), std::nullopt) << net.router->process().errors();
    limit_descriptors(pid, 100);
    EXPECT_THAT(answer_on(waiting, show_hops), HasSubstr("\"hops\""));
}

TEST_F(Daemon, ASilentNameServerHoldsUpOnlyTheCaptureThatNeedsIt) {
    const Scratch scratch;
    const std::string resolver =
        scratch.write("resolv.conf", "nameserver 127.0.0.1\noptions timeout:20 attempts:1\n");
    Testbed net({.wrapper = {"unshare", "-m", "sh", "-c",
                             R"(mount --bind "$0" /etc/resolv.conf && exec "$@")", resolver}});
    Inbox name_server = net.middle.listen(53);
    const Descriptor capturer = connect_to_socket(net.router->socket());
    const std::string request = R"({"command": "capture", "port": "left", "filter": "host a.test"})"
                                "\n";
    ::send(capturer.get(), request.data(), request.size(), MSG_NOSIGNAL);
    ASSERT_THAT(receive(name_server, 1), Not(IsEmpty()));
    const Descriptor other = connect_to_socket(net.router->socket());
    set_option(other.get(), SOL_SOCKET, SO_RCVTIMEO, timeval{5, 0});
    EXPECT_THAT(answer_on(other, show_hops), HasSubstr("\"hops\""));
    EXPECT_EQ(net.router->process().stop(), 0);
}

}  // namespace
}  // namespace hoplax::test
