#include <filesystem>

#include "os/log.hpp"
#include "os/output_file.hpp"
#include "tests/support/testing.hpp"

namespace hoplax::test {
namespace {

struct Outputs : testing::Test {
    static std::string log_of(std::string_view flow) {
        return fmt::format(
            "# hoplax-log 1\nflow,seq,sent_ns,received_ns,deadline_ns,size,hops_left\n"
            "{0},0,1,2,3,172,0\n# sent {0} 1\n",
            flow);
    }

    std::size_t files() const {
        return std::distance(std::filesystem::directory_iterator(scratch.path()), {});
    }

    Scratch scratch;
};

TEST_F(Outputs, NoCommandWritesOverWhatCannotBeMadeAgainUnlessItIsForced) {
    const std::string other = scratch.write("b.log", log_of("v"));
    const std::string trace = scratch.write("call.txt", "0,100\n");
    const std::string saved = "\xef\xbb\xbf\"flow\";\"seq\";\"sent_ns\";\"received_ns\"\r\n";
    const std::string capture = pcap_of({{1s, UdpPacket().frame()}});
    for (const auto& [name, contents, command] : std::vector<std::array<std::string, 3>>{
             {"a.log", log_of("v"), "report --html @ " + other},
             {"a.csv", log_of("v"), "report --csv @ " + other},
             {"sorted.log", "v,0,1800000000000000000,1800000000000000001,1800000000000000002,9,\n",
              "report --html @ " + other},
             {"used.csv", "0,100\n1,100\n",
              "sim --csv @ " + scratch.write("uses.toml", R"(link = [{ from = "a", to = "b" }]
                 flow = [{ from = "a", to = "b", deadline = "1s", source = { trace = "used.csv" } }])")},
             {"saved.csv", saved, "report --csv @ " + other},
             {"a.log.gz", run({"gzip"}, nullptr, log_of("v")).output, "report --html @ " + other},
             {"a.toml", "seed = 1\n", "sim --html @ tandem --duration 1s"},
             {"a.log", log_of("v"), "model runs --load 0.8 --deadline 3 --html @"},
             {"b.pcap", capture, "trace convert " + trace + " @"},
             {"own.txt", "0,100\n", "trace convert @ -o @"},
             {"a.log", log_of("v"), "trace synth voice -o @"}}) {
        SCOPED_TRACE(command);
        const std::string path = scratch.write(name, contents);
        Words call = words(command);
        std::ranges::replace(call, std::string("@"), path);
        const Ran refused = hoplax(call);
        EXPECT_EQ(refused.status, 2);
        EXPECT_THAT(refused.errors, HasSubstr("--force"));
        EXPECT_EQ(read_file(path), contents);
        call.emplace_back("--force");
        EXPECT_EQ(hoplax(call).status, 0);
        EXPECT_NE(read_file(path), contents);
    }
}

TEST_F(Outputs, AnEarlierResultIsReplaced) {
    const std::string log = scratch.write("a.log", log_of("v"));
    for (int round = 0; round < 2; ++round) {
        EXPECT_EQ(hoplax({"report", log, "--html", scratch.file("a.html"), "--csv",
                          scratch.file("a.csv")})
                      .status,
                  0);
        EXPECT_EQ(hoplax({"trace", "synth", "voice", "-o", scratch.file("voice.csv")}).status, 0);
    }
    EXPECT_EQ(files(), 4);
}

TEST_F(Outputs, AFileAppearsWholeOrNotAtAll) {
    const std::string path = scratch.write("voice.csv", "former");
    const Ran ran =
        run({"bash", "-c", R"(trap '' XFSZ; ulimit -f 8; exec "$0" trace synth constant -o "$1")",
             built("hoplax"), path});
    EXPECT_EQ(ran.status, 1);
    EXPECT_THAT(ran.errors, HasSubstr("cannot write " + path));
    EXPECT_EQ(read_file(path), "former");
    EXPECT_EQ(files(), 1);
}

TEST_F(Outputs, ALinkAndItsFilesRightsAreKept) {
    namespace fs = std::filesystem;
    const std::string path = scratch.write("page", "former");
    fs::permissions(path, fs::perms::owner_all);
    fs::create_symlink(path, scratch.file("link"));
    write_file(scratch.file("link"), "new");
    EXPECT_EQ(read_file(path), "new");
    EXPECT_EQ(fs::status(path).permissions(), fs::perms::owner_all);
}

TEST_F(Outputs, AFullDiskIsAFailure) {
    const std::string log = scratch.write("a.log", log_of("v"));
    for (const std::string& command :
         {"report " + log, "report --json " + log, "report " + log + " --csv",
          std::string("sim tandem --duration 1s"),
          "trace info " + scratch.write("call.txt", "0,100\n")}) {
        EXPECT_EQ(
            run({"sh", "-c", fmt::format("{} {} >/dev/full", built("hoplax"), command)}).status, 1)
            << command;
    }
}

TEST_F(Outputs, OnlyAFolderThatHoplaxMadeIsTakenForAbandoned) {
    namespace fs = std::filesystem;
    const std::string purpose = fmt::format("test{}", getpid());
    const fs::path copy = fs::temp_directory_path() / fmt::format("hoplax-{}.backup", purpose);
    const TemporaryFolder living(purpose);
    fs::copy(living.path(), copy);
    TemporaryFolder::remove_abandoned(purpose);
    EXPECT_TRUE(fs::exists(living.path()));
    ASSERT_TRUE(fs::exists(copy));
    fs::remove_all(living.path());
    fs::rename(copy, living.path());  // the same, but for the lock
    TemporaryFolder::remove_abandoned(purpose);
    EXPECT_FALSE(fs::exists(living.path()));
}

TEST_F(Outputs, NoNameCanSteerATerminal) {
    // The override is in parts, so that this file has none.
    const std::string override = std::string("\xe2\x80") + '\xae';
    const std::string name = "a\x1b[2J\xc2\x9b" + override + "z\xc3\xa9";
    const std::string log = scratch.write(name + ".log", log_of(name));
    for (const char* form : {"--group", "--json", "--csv"}) {
        const Ran ran = hoplax({"report", log, form});
        EXPECT_THAT(ran.output + ran.errors,
                    AllOf(Not(HasSubstr("\x1b")), Not(HasSubstr("\x9b")), Not(HasSubstr(override)),
                          HasSubstr("z\xc3\xa9")))
            << form;
    }
    EXPECT_EQ(hoplax_json({"report", log})["runs"][0]["flows"][0]["flow"], name);
    EXPECT_EQ(log::printable("\x9b\xe2\x80"), R"(\x9b\xe2\x80)");
}

}  // namespace
}  // namespace hoplax::test
