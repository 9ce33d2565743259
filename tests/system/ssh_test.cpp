#include <filesystem>

#include "tests/support/frames.hpp"
#include "tests/support/wiretap.hpp"
#include "tests/system/chain.hpp"

namespace hoplax::test {
namespace {

/// Two hosts and two routers, each with an sshd. They are reached from the first host.
struct OverSsh : SystemTest {
    void start() {
        chain.emplace(std::vector<std::optional<Chain::Keys>>(2, Chain::Keys()));
        std::filesystem::create_directories("/run/sshd");  // sshd will not start without it
        for (const auto* key : {"host", "user"}) {
            run_command({"ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", scratch.file(key)});
        }
        const std::string config = scratch.write(
            "sshd_config",
            fmt::format("HostKey {}\nAuthorizedKeysFile {}\nStrictModes no\nPidFile none\nUsePAM "
                        "yes\nSetEnv HOME={}\n",
                        scratch.file("host"), scratch.file("user.pub"), scratch.path()));
        for (const Host& node : chain->nodes) {
            servers.emplace_back(Words{"/usr/sbin/sshd", "-D", "-e", "-f", config}, &node);
            ASSERT_TRUE(comes_to_say(servers.back(), "listening"));
        }
    }

    Words command(const std::string& duration, const std::string& keys_of_sender = "",
                  const std::string& more_flows = "") {
        const auto machine = [&](std::string_view kind, std::string_view node,
                                 std::string_view address) {
            return fmt::format("[[{}]]\nnode = '{}'\nssh = 'root@{}'\nhoplax = '{}'\n", kind, node,
                               address, built("hoplax"));
        };
        const std::string testbed =
            fmt::format(
                "ssh_options = ['-F', 'none', '-i', '{}', '-o', 'StrictHostKeyChecking=no', '-o', "
                "'UserKnownHostsFile=/dev/null', '-q']\n",
                scratch.file("user")) +
            machine("host", "a", "10.0.0.1") + "address = '10.0.0.1'\n" + keys_of_sender +
            machine("host", "b", "10.0.2.2") + "address = '10.0.2.2'\n" +
            machine("router", "a", "10.0.0.2") +
            fmt::format("socket = '{}'\nports = {{ b = 'right' }}\n",
                        chain->routers.at(1).socket());
        const std::string scenario = R"toml(warmup = "1s"
link = [{from = "a", to = "b", rate = "1Mbit"}]
flow = [{name = "it's $(x)", from = "a", to = "b", count = 3, deadline = "1s", source = {model = "poisson", interval = "8ms"}})toml" +
                                     more_flows + "]";
        return {built("hoplax"),
                "lab",
                scratch.write("s.toml", scenario),
                "--testbed",
                scratch.write("t.toml", testbed),
                "--logs",
                scratch.path(),
                "--policy",
                "fifo",
                "--duration",
                duration,
                "--compare",
                "--json"};
    }

    bool is_clean() {
        return eventually([&] {
                   return chain->nodes[0].run("ss -Hua").output.empty() &&
                          chain->nodes[3].run("ss -Hua").output.empty();
               }) &&
               chain->routers.at(1).show("queues")[1]["policy"] == "hl";
    }

    Scratch scratch;
    std::optional<Chain> chain;
    std::deque<Process> servers;
};

TEST_F(OverSsh, ATestbedRunsTheScenariosVeryTraffic) {
    start();
    Wiretap tap(chain->nodes[3], "left");
    const std::string with_path_delays = R"(,
{name = "paid", from = "a", to = "b", deadline = "1s", timing = "budget", path_delay = "600ms", source = {model = "constant"}},
{name = "plain", from = "a", to = "b", deadline = "1s", option = false, path_delay = "auto", source = {model = "constant"}})";
    const Ran ran = run(command("4s", "", with_path_delays), &chain->nodes[0]);
    ASSERT_EQ(ran.status, 0) << ran.errors;
    const Json runs = Json::parse(ran.output)["runs"];
    const Json& measured = runs[0]["flows"][0];
    EXPECT_EQ(measured["flow"], "it's $(x)");
    EXPECT_EQ(measured["received"], runs[1]["flows"][0]["sent"]);
    EXPECT_GT(measured["queueing_ms"]["mean"], 1) << "the router had the scenario's rate";
    EXPECT_FALSE(measured["clock"]["bound_ms"].is_null());
    EXPECT_GT(runs[0]["flows"][2]["received"], 0);
    EXPECT_TRUE(std::ranges::any_of(tap.take(100ms), [](const Bytes& frame) {
        const auto option = load_be16(&frame[12]) == 0x0800 ? carried_option(frame) : std::nullopt;
        return option && option->has(Option::path_paid) && option->budget <= 400ms;
    }));
    EXPECT_TRUE(is_clean());
}

TEST_F(OverSsh, AHostMaySendThatTrafficWithLoad) {
    start();
    chain->nodes[0].ip("link add spare link right up type macvlan");
    scratch.write("call.csv", "time,size\n0,100\n0.01,300\n0.05,200\n");
    const Ran ran = run(
        command(
            "3s",
            "generator = 'load'\nload_options = ['--device', 'af_packet:spare', '--address', "
            "'10.0.0.9/24', '--gateway', '10.0.0.2']\n",
            R"(, {from = "a", to = "b", count = 2, deadline = "1s", option = false, path_delay = "auto", source = {trace = "call.csv"}})"),
        &chain->nodes[0]);
    ASSERT_EQ(ran.status, 0) << ran.errors;
    const Json runs = Json::parse(ran.output)["runs"];
    ASSERT_EQ(runs[0]["flows"].size(), 2);
    for (const int flow : {0, 1}) {
        EXPECT_EQ(runs[0]["flows"][flow]["received"], runs[1]["flows"][flow]["sent"]);
    }
    EXPECT_TRUE(is_clean());
}

TEST_F(OverSsh, AHostThatFailsIsNamedAndTheRestCleanedUp) {
    start();
    Process lab(command("5min"), &chain->nodes[0]);
    ASSERT_TRUE(
        eventually([&] { return chain->routers.at(1).port("right")["tx_packets"] > 1500; }, 60s))
        << lab.errors();
    // The receiver is the one process in the far host that has a UDP socket.
    const std::string sockets = chain->nodes[3].run("ss -Hulp").output;
    kill(std::stoi(sockets.substr(sockets.find("pid=") + 4)), SIGKILL);
    EXPECT_EQ(lab.wait(60s), 1);
    EXPECT_THAT(lab.errors(), HasSubstr("root@10.0.2.2 stopped receiving"));
    EXPECT_GT(hoplax_json({"report", scratch.file("fifo-b.log")})["runs"][0]["total"]["received"],
              100);
    EXPECT_TRUE(is_clean());
}

}  // namespace
}  // namespace hoplax::test
