#pragma once

#include <list>

#include "tests/support/speech.hpp"
#include "tests/system/two_hosts.hpp"

namespace hoplax::test {

/// Terminals and other programs on two hosts. Their margins are wide, as the machine is noisy.
struct Talking : TwoHosts {
    Process& start(const Host& host, const std::string& command) {
        return programs.emplace_back(words(command), &host);
    }

    /// Returns once it listens.
    Process& talk(const Host& host, const std::string& flags) {
        Process& terminal =
            start(host, fmt::format("{} talk --json --margin 1s {}", built("hoplax"), flags));
        EXPECT_TRUE(comes_to_say(terminal, "listening"));
        return terminal;
    }

    static void await_port(const Host& host, int port) {
        EXPECT_TRUE(eventually(
            [&] { return !host.run(fmt::format("ss -Hlun sport = :{}", port)).output.empty(); }));
    }

    static Json result_of(Process& terminal) {
        EXPECT_EQ(terminal.wait(40s), 0) << terminal.errors();
        return Json::parse(terminal.output());
    }

    static Json stopped(Process& terminal) {
        terminal.stop();
        return result_of(terminal);
    }

    std::string wav(int number) const { return scratch.file(fmt::format("{}.wav", number)); }

    static double likeness_of(const std::string& path, const std::string& to = short_speech) {
        return likeness(sound_of(to), sound_of(path));
    }

    const std::string key = "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwd";
    std::list<Process> programs;
};

}  // namespace hoplax::test
