#pragma once

#include "tests/system/testbed.hpp"

namespace hoplax::test {

/// `send` on one host and `recv` on another, with a wire between that may fail.
struct TwoHosts : SystemTest {
    void SetUp() override {
        SystemTest::SetUp();
        if (!IsSkipped() && !HasFatalFailure()) {
            join(near.emplace(), "eth0", far.emplace(), "eth0");
            near->ip("address add 10.0.0.1/24 dev eth0");
            far->ip("address add 10.0.0.2/24 dev eth0");
        }
    }

    /// The far host is 2, and the near one has this number.
    void add_ipv6(int number) const {
        for (const auto& [host, own] : {std::pair(&*near, number), {&*far, 2}}) {
            host->enable_ipv6("eth0");
            host->ip(
                fmt::format("address add fd00::{0}/64 dev eth0 nodad\n"
                            "address add fe80::{0}/64 dev eth0 nodad",
                            own));
        }
    }

    /// Both interfaces go, and come back. The near host is then number 7.
    void make_wire_anew() const {
        near->ip("link delete eth0");
        join(*near, "eth0", *far, "eth0");
        far->ip("address add 10.0.0.2/24 dev eth0");
        near->ip("address add 10.0.0.7/24 dev eth0");
        add_ipv6(7);
    }

    void start_receiver(const std::string& flags = "") {
        receiver.emplace(
            words(fmt::format("{} recv --port 9000 --log {} {}", built("hoplax"), log, flags)),
            &*far);
        ASSERT_TRUE(comes_to_say(*receiver, "listening"));
    }

    /// 300 packets in 3 s, unless `flags` say otherwise.
    void start_sender(const std::string& flags = "--duration 3s --interval 10ms") {
        sender.emplace(
            words(fmt::format("{} send 10.0.0.2:9000 --model constant --name call --hops 1 "
                              "--spin 0 --json --record {} {}",
                              built("hoplax"), record, flags)),
            &*near);
    }

    void await_row(int number, const std::string& other_log = "") const {
        ASSERT_TRUE(eventually([&] {
            return read_file(other_log.empty() ? log : other_log)
                       .find(fmt::format(",{},1", number)) != std::string::npos;
        }));
    }

    Json report(const std::string& flags = "") {
        sender->wait(30s);
        receiver->stop();
        return hoplax_json(words(fmt::format("report {} {}", log, flags)))["runs"][0]["flows"][0];
    }

    Scratch scratch;
    std::string log = scratch.file("recv.log");
    std::string record = scratch.file("send.log");
    std::optional<Host> near;
    std::optional<Host> far;
    std::optional<Process> receiver;
    std::optional<Process> sender;
};

}  // namespace hoplax::test
