#include "tests/system/browser.hpp"
#include "tests/system/chain.hpp"
#include "tests/system/talking.hpp"

namespace hoplax::test {
namespace {

const std::string other_speech = "/usr/share/codec2/wav/hts2a.wav";

TEST_F(Talking, TwoTerminalsHearEachOtherBitForBitOverIpv6AndSrtp) {
    for (const auto& [host, address] : {std::pair(&*near, 1), {&*far, 2}}) {
        host->enable_ipv6("eth0");
        host->ip(fmt::format("address add fd00::{}/64 dev eth0 nodad", address));
    }
    const std::string flags = "--port 5004 --codec l16 --key " + scratch.write("key", key);
    Process& first = talk(*far, fmt::format("{} --once --out {} --log {}", flags, wav(1), log));
    Process& second =
        talk(*near, fmt::format("[fd00::2]:5004 {} --in {} --timing budget", flags, short_speech));
    result_of(talk(
        *near, fmt::format("[fd00::2]:5004 --in {} --duration 1s --silence send", other_speech)));
    result_of(second);
    const Json heard = result_of(first);
    EXPECT_TRUE(read_file(wav(1)) == read_file(short_speech));
    EXPECT_GT(heard["dropped"]["not_authentic"], 40) << "the one without the key";
    EXPECT_THAT(read_file(log), HasSubstr(",342,0,150000\n"));
    EXPECT_EQ(hoplax_json({"report", log})["runs"][0]["flows"], heard["runs"][0]["flows"]);
}

TEST_F(Talking, ACallCrossesRoutersWithItsHopCountAndLeavesATrace) {
    const Chain chain({Chain::Keys(), std::nullopt, Chain::Keys()});
    Process& listener = talk(chain.nodes[4], "--port 5004 --once --log " + log);
    const std::string trace = scratch.file("call.trace");
    const Json sent = result_of(talk(
        chain.nodes[0], fmt::format("10.0.3.2:5004 --in {} --packet-time 22.5ms --write-trace {}",
                                    short_speech, trace)))["sent"][0];
    EXPECT_EQ(sent["hops"], 3);
    EXPECT_GT(sent["skipped"], 10);
    const Json flow = result_of(listener)["runs"][0]["flows"][0];
    EXPECT_EQ(flow["flow"], "hts1a");
    EXPECT_EQ(flow["received"], sent["packets"]);
    EXPECT_NEAR(number(flow["voice"]["mouth_to_ear_ms"]), 1150, 150);
    EXPECT_LE(std::abs(number(flow["clock"]["offset_ms"])), flow["clock"]["bound_ms"]);
    EXPECT_THAT(listener.errors(), HasSubstr("hts1a: pcmu, "));
    EXPECT_THAT(read_file(log), HasSubstr(",192,1\n")) << "Linux's router does not count";

    start_receiver();
    result_of(start(*near, fmt::format("{} send 10.0.0.2:9000 --trace {} --speed 10 --json",
                                       built("hoplax"), trace)));
    receiver->stop();
    EXPECT_EQ(hoplax_json({"report", log})["runs"][0]["total"]["received"], sent["packets"]);
}

TEST_F(Talking, WithoutPrivilegeItSaysSoAndSendsPlainPackets) {
    Process& listener = talk(*far, "--port 5004 --once --log " + log);
    const Ran ran = near->run(
        fmt::format("setpriv --bounding-set -net_raw {} talk 10.0.0.2:5004 --in {} --duration 1s",
                    built("hoplax"), short_speech));
    EXPECT_EQ(ran.status, 0);
    EXPECT_THAT(ran.errors, HasSubstr("sending plain packets"));
    result_of(listener);
    EXPECT_THAT(read_file(log), HasSubstr(",172,\n"));
}

TEST_F(Talking, AFileThatIsAllSilenceGetsAWarningAndItsListenerEnds) {
    Process& listener = talk(*far, "--port 5004 --once");
    const std::string silence = read_file(short_speech).substr(0, 44) + std::string(4000, '\0');
    Process& speaker = talk(*near, "10.0.0.2:5004 --in " + scratch.write("a.wav", silence));
    EXPECT_THAT(result_of(listener)["speakers"], IsEmpty());
    result_of(speaker);
    EXPECT_THAT(speaker.errors(), HasSubstr("--silence send"));
}

TEST_F(Talking, OneListensToTwoGroupsOnOnePortAndHearsThemMixed) {
    near->enable_ipv6("eth0");
    far->enable_ipv6("eth0");
    Process& both = talk(*far,
                         "--listen 239.1.1.1:5004 --listen [ff05::7]:5004 --interface eth0 "
                         "--once --out " +
                             wav(1));
    Process& one = talk(*far, "239.1.1.1:5004 --interface eth0 --once");
    Process& first =
        talk(*near, "239.1.1.1:5004 --interface eth0 --silence send --in " + short_speech);
    talk(*near, "[ff05::7]:5004/g726-32 --interface eth0 --silence send --in " + other_speech);
    talk(*near, "239.1.1.2:5004 --interface eth0 --in " + other_speech);
    const Json spoken = result_of(first);
    EXPECT_THAT(spoken["speakers"], IsEmpty()) << "it does not hear itself";
    EXPECT_EQ(spoken["sent"][0]["hops"], 0) << "as its listeners tell";
    EXPECT_EQ(result_of(one)["speakers"].size(), 1);
    const Json mixed = result_of(both);
    ASSERT_EQ(mixed["speakers"].size(), 2);
    EXPECT_EQ(mixed["runs"][0]["total"]["received"], 300);
    for (const std::string& speech : {short_speech, other_speech}) {
        EXPECT_GT(likeness(sound_of(speech), sound_of(wav(1)), 12'000), 0.4) << speech;
    }
}

TEST_F(Talking, AGatewayGivesEachTheOthersInItsOwnEncoding) {
    Process& gateway = talk(
        *far,
        "--gateway --port 5004 10.0.0.1:6000/pcma 10.0.0.1:6002/l16 --rate 16000 --silence skip");
    Process& silent = talk(*near, "10.0.0.2:5004 --port 6002 --once --out " + wav(2));
    Process& speaking = talk(*near, "10.0.0.2:5004/g726-32 --port 6000 --in " + short_speech);
    EXPECT_THAT(result_of(speaking)["speakers"], IsEmpty()) << "it gets no echo";
    const Json heard = result_of(silent);
    EXPECT_EQ(heard["speakers"][0]["rate"], 16'000);
    EXPECT_EQ(stopped(gateway)["speakers"][0]["codec"], "g726-32");
    const auto loudest_second = [](const talk::Samples& sound) {
        const auto peak = std::ranges::max_element(sound);
        return talk::Samples(peak - std::min<std::int64_t>(peak - sound.begin(), 1000),
                             peak + 7000);
    };
    EXPECT_GT(
        likeness(loudest_second(sound_of(short_speech)), loudest_second(sound_of(wav(2))), 3000),
        0.7);
}

TEST_F(Talking, ACallWhosePathDiesIsNotPassedOffAsWhole) {
    Process& listener = talk(*far, "--port 5004 --log " + log);
    talk(*near, "10.0.0.2:5004 --silence send --in " + long_speech);
    await_row(20);
    near->ip("link set eth0 down");
    const Json run = stopped(listener)["runs"][0];
    EXPECT_EQ(run["total"]["tail_unknown"], true);
    EXPECT_THAT(run["notes"].dump(), HasSubstr("the tail is unknown"));
    const Ran ran = hoplax({"report", log});
    EXPECT_THAT(ran.output, testing::ContainsRegex("%\\? .* [1-4]\\.[0-9]+\\?"));
    EXPECT_THAT(ran.errors, Not(HasSubstr("--record")));
}

TEST_F(Talking, ACallGoesOnWhenItsInterfacesAreMadeAnew) {
    add_ipv6(1);
    Process& listener =
        talk(*far, "--port 5004 --listen 239.1.1.1:6000 --interface eth0 --log " + log);
    const std::string flags = " --hops 1 --silence send --in " + long_speech;
    talk(*near, "10.0.0.2:5004 --interface eth0 --name host" + flags);
    talk(*near, "239.1.1.1:6000 --interface eth0 --name group" + flags);
    talk(*near, "[fe80::2%eth0]:5004 --name link" + flags);
    const auto have_all_come = [&](std::size_t from) {
        const std::string rows = read_file(log).substr(from);
        return std::ranges::all_of(std::array{"\nhost,", "\ngroup,", "\nlink,"},
                                   [&](auto name) { return rows.find(name) != std::string::npos; });
    };
    ASSERT_TRUE(eventually([&] { return have_all_come(0); }));
    make_wire_anew();
    std::this_thread::sleep_for(200ms);  // for the rows from before
    const std::size_t before = read_file(log).size();
    EXPECT_TRUE(eventually([&] { return have_all_come(before); }, 10s));
    EXPECT_EQ(stopped(listener)["speakers"].size(), 3);
}

/// ALSA's own `file` device stands in for a sound card.
TEST_F(Talking, SoundGoesFromAMicrophoneToALoudspeaker) {
    const std::string spoken = read_file(short_speech).substr(44);
    const std::string played = scratch.file("played");
    const std::string setup = scratch.write(
        "alsa.conf",
        fmt::format(
            "pcm.mic {{ type file; slave.pcm {{ type null }}; file /dev/null; infile \"{}\" }}\n"
            "pcm.ear {{ type file; slave.pcm {{ type null }}; file \"{}\" }}\n",
            scratch.write("spoken", spoken), played));
    const std::string command = fmt::format(
        "env ALSA_CONFIG_PATH={} {} talk --json --rate 8000 --margin 1s ", setup, built("hoplax"));
    Process& listener = start(*far, command + "--port 5004 --once --out ear");
    EXPECT_TRUE(comes_to_say(listener, "listening"));
    result_of(start(*near, command + "10.0.0.2:5004/l16 --in mic --duration 2.5s"));
    result_of(listener);
    EXPECT_NE(read_file(played).find(spoken.substr(0, 32'000)), std::string::npos);
}

using TheListeningDemo = Talking;

TEST_F(TheListeningDemo, SaysSoIfNothingCameInTime) {
    const Ran ran =
        hoplax(words("talk lab tandem --warmup 0s --duration 1s --set delay=50ms "
                     "--playout deadline --html - --in " +
                     long_speech));
    EXPECT_THAT(ran.output, AllOf(HasSubstr("Nothing came in time"), Not(HasSubstr("<audio"))));
}

TEST_F(TheListeningDemo, PlaysInChromiumAndShowsTheRunsOwnFigures) {
    const std::string page = scratch.file("listen.html");
    const Json runs =
        hoplax_json(words(fmt::format("talk lab tandem --policy fifo,hl --warmup 1s --duration 5s "
                                      "--load 1.1 --in {} --html {}",
                                      long_speech, page)))["runs"];
    ASSERT_EQ(runs.size(), 2);
    const std::string script = R"(
        return Promise.all([...document.querySelectorAll('audio')].map(async (audio, i) => {
            await audio.play();
            while (audio.currentTime < 0.3) await new Promise(done => setTimeout(done, 50));
            return {length: audio.duration, mos: document.querySelectorAll('.mos')[i].textContent,
                    marks: audio.nextElementSibling.querySelectorAll('.concealed').length};
        })))";
    const Json seen = Browser(page).run(script);
    ASSERT_TRUE(seen.is_array() && seen.size() == 2) << seen;
    for (int i = 0; i < 2; ++i) {
        EXPECT_GT(seen[i]["length"], 1);
        EXPECT_EQ(seen[i]["mos"],
                  fmt::format("{:.2f}", number(runs[i]["total"]["voice"]["mos_estimate"])));
    }
    EXPECT_GT(seen[0]["marks"], 0) << "fifo's queues grow under such a load";
}

}  // namespace
}  // namespace hoplax::test
