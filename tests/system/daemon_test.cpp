#include <sys/socket.h>
#include <sys/stat.h>

#include "control/api/socket_file.hpp"
#include "tests/system/testbed.hpp"

namespace hoplax::test {
namespace {

using Daemon = SystemTest;

std::string answer_to(const std::string& path, const std::string& request) {
    const Descriptor client = connect_to_socket(path);
    ::send(client.get(), request.data(), request.size(), MSG_NOSIGNAL);
    std::string answer(4096, '\0');
    answer.resize(std::max<ssize_t>(recv(client.get(), answer.data(), answer.size(), 0), 0));
    return answer;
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
    EXPECT_LT(resident_bytes(net.router->process().pid()), 250'000'000);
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

}  // namespace
}  // namespace hoplax::test
