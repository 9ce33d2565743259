#include "dataplane/tables/rules/classifier.hpp"

#include <fmt/ranges.h>

#include "dataplane/tables/rules/compiler.hpp"
#include "os/error.hpp"
#include "tests/support/rule_lists.hpp"
#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using rules::Classifier;

/// Filters and packets that draw on the same few values, so that they often meet.
class RuleTrial {
public:
    explicit RuleTrial(std::uint64_t seed) : random_(seed) {}

    std::vector<Filter> random_filters(std::size_t count, bool with_arithmetic) {
        with_arithmetic_ = with_arithmetic;
        std::vector<Filter> filters;
        while (filters.size() < count) {
            // Narrow ones, or the first few would take every packet.
            const std::string text = count < 8 ? expression(3)
                                               : fmt::format("{} and {} and {}", expression(1),
                                                             primitive(), primitive());
            try {
                filters.emplace_back(text);
            } catch (const InputError& error) {
                EXPECT_THAT(error.what(), HasSubstr("rejects all packets"));
            }
        }
        return filters;
    }

    /// Lists and negations in one filter, whose terms would multiply.
    Filter tangled_filter() {
        const auto list = [&](auto item) {
            std::string text = item();
            for (std::size_t more = random_.below(6); more > 0; --more) {
                text += " or " + item();
            }
            return fmt::format("{}({})", any_of({"", "not "}), text);
        };
        return Filter(fmt::format("{} and {} and {}", list([&] {
                                      return fmt::format("host {} or host {}", address().text(),
                                                         ipv6_address().text());
                                  }),
                                  list([&] { return fmt::format("port {}", port()); }),
                                  list([&] { return fmt::format("ether[15] == {}", byte()); })));
    }

    /// Returns the rules that came first for some packet, `no_rule` among them.
    std::set<std::size_t> expect_as_libpcap(const Classifier& classifier, int bursts) {
        constexpr rules::RuleIndex untouched = 0xabcd;
        std::set<std::size_t> winners;
        for (int burst = 0; burst < bursts && !testing::Test::HasFailure(); ++burst) {
            const PacketSet among = random_places();
            std::array<Bytes, burst_size> buffers;
            std::array<std::uint8_t*, burst_size> data{};
            std::array<std::uint32_t, burst_size> sizes{};
            std::ranges::generate(sizes, [&] { return random_.below(1ULL << 32); });
            with_options_ = random_.below(2) == 0;
            for (const std::size_t i : among) {
                Bytes frame =
                    classifier.family() == Family::ipv4 ? random_frame() : random_ipv6_frame();
                sizes[i] = frame.size();
                while (frame.size() < Classifier::read_ahead) {
                    frame.push_back(byte());
                }
                buffers[i] = frame;  // with no spare capacity, so that ASan sees a read beyond it
                data[i] = buffers[i].data();
            }
            std::array<rules::RuleIndex, burst_size> first{};
            first.fill(untouched);
            const PacketSet matched = classifier.classify({data, sizes, among}, first);
            for (std::size_t i = 0; i < burst_size; ++i) {
                const std::span frame(data[i], among.has(i) ? sizes[i] : 0);
                const auto rule = among.has(i) ? classifier.interpret_all(frame) : untouched;
                const std::size_t blamed = std::min(rule, first[i]);
                const auto& filters = classifier.filters();
                EXPECT_EQ(first[i], rule) << (blamed < filters.size() ? filters[blamed].text() : "")
                                          << fmt::format("\n{:02x}", fmt::join(frame, " "));
                EXPECT_EQ(matched.has(i), rule < rules::no_rule);
                winners.insert(rule);
            }
        }
        winners.erase(untouched);
        return winners;
    }

private:
    /// Full, without a gap, or scattered.
    PacketSet random_places() {
        const std::size_t count = random_.below(4) == 0 ? burst_size : random_.below(burst_size);
        PacketSet places = random_.below(3) == 0 ? PacketSet::below(count) : PacketSet();
        while (places.size() < count) {
            places.add(random_.below(burst_size));
        }
        return places;
    }

    template <class T>
    T any_of(std::initializer_list<T> choices) {
        return choices.begin()[random_.below(choices.size())];
    }

    std::uint8_t byte() {
        return random_.below(2) == 0 ? any_of({0, 1, 2, 0x12, 0x80, 0xb8, 0xff})
                                     : random_.below(256);
    }
    std::uint16_t port() {
        return any_of({0, 53, 255, 5060, 10'100, 10'311, 16'383, 65'534}) + random_.below(2);
    }
    Ipv4Address address() {
        return Ipv4Address(
            any_of({0x0a00'0100U, 0x0a00'0200U, 0x0a82'4a02U, 0x0aa3'3000U, 0xc0a8'01fcU}) +
            random_.below(3));
    }
    const char* side() { return any_of({"", "src", "dst", "src and dst"}); }
    const char* relation() { return any_of({"==", "==", "!=", "<", "<=", ">", ">="}); }

    std::string field() {
        return fmt::format("{}[{}:{}]", any_of({"ether", "ip", "ip6", "udp", "udp", "tcp", "icmp"}),
                           random_.below(any_of({14, 14, 50, 237})), any_of({1, 1, 2, 4}));
    }

    std::string primitive() {
        const std::uint64_t number = std::uint64_t{byte()} << any_of({0, 0, 8, 24});
        switch (random_.below(with_arithmetic_ ? 14 : 11)) {
            case 0:
                return fmt::format(
                    "{} host {}", side(),
                    random_.below(2) == 0 ? address().text() : ipv6_address().text());
            case 1:
                return fmt::format("{} net {}", side(),
                                   Prefix{address()}.widened(any_of({7, 16, 23, 31})).text());
            case 2:
            case 3:
                return fmt::format("{} {} port {}", any_of({"", "udp", "tcp"}), side(), port());
            case 4:
                return fmt::format("{} {} portrange {}-{}", any_of({"", "udp", "sctp"}), side(),
                                   port(), port());
            case 5:
                return any_of({"udp", "tcp", "icmp", "ip", "ip6", "arp", "ip proto 47",
                               "ether multicast", "ip multicast", "ether src 02:00:00:00:00:99"});
            case 6:
                return fmt::format("{} {}", any_of({"less", "greater"}),
                                   any_of({34, 42, 60, 256, 300}));
            case 7:
                return fmt::format("ip[1] & 0xfc == {}", byte() & 0xfc);
            case 8:
                return fmt::format("{} {} {}", field(), relation(), number);
            case 9:
                return fmt::format("{} & {} {} 0", field(), number, any_of({"==", "!="}));
            case 10:
                return fmt::format("({} {} {}) {} {}", field(), any_of({"&", "|", "<<", ">>"}),
                                   1 + random_.below(31), relation(), number);
            case 11:
                return fmt::format("({} {} {}) {} {}", field(),
                                   any_of({"+", "-", "*", "/", "%", "^"}), 1 + random_.below(9),
                                   relation(), byte());
            case 12:
                return fmt::format("{} {} {}", field(), relation(), field());
            default:
                return any_of({"tcp[((tcp[12] & 0xf0) >> 2)] > 1", "udp[280] < 128",
                               "ip protochain 6", "len - ip[2:2] == 14"});
        }
    }

    std::string expression(int depth) {
        if (depth == 0 || random_.below(4) == 0) {
            return fmt::format("{}({})", random_.below(5) == 0 ? "not " : "", primitive());
        }
        return fmt::format("({} {} {})", expression(depth - 1), any_of({"and", "or", "or not"}),
                           expression(depth - 1));
    }

    Ipv6Address ipv6_address() {
        return ip6(fmt::format("2001:db8:{}::{}", random_.below(3), random_.below(3)));
    }

    Bytes random_ipv6_frame() {
        Bytes frame = Udp6Packet{.from = ipv6_address(),
                                 .to = ipv6_address(),
                                 .from_port = port(),
                                 .to_port = port()}
                          .frame();
        frame[15] = byte();
        frame[20] = any_of({17, 17, 17, 6, 6, 44, 58, 132});
        frame.resize(54 + random_.below(any_of({10, 60, 400})), byte());
        return frame;
    }

    /// With options, as a fragment, or cut off anywhere after its IP header.
    Bytes random_frame() {
        UdpPacket packet{
            .from = address(),
            .to = address(),
            .from_port = port(),
            .to_port = port(),
            .options = Bytes(with_options_ && random_.below(3) == 0 ? random_.below(41) : 0, 1),
            .payload = Bytes(random_.below(any_of({20, 60, 400})))};
        std::ranges::generate(packet.payload, [&] { return byte(); });
        Bytes frame = packet.frame();
        frame[0] = byte();
        frame[15] = byte();
        store_be16(&frame[20], any_of({0, 0, 0, 0x4000, 0x2000, 0x2001, 0x0100}));
        frame[23] = any_of({17, 17, 17, 6, 6, 1, 47, 132});
        if (random_.below(4) == 0) {
            frame.resize(std::min(frame.size(), 14 + header_in(frame).size() + random_.below(10)));
        }
        return frame;
    }

    Random random_;
    bool with_arithmetic_ = false;
    bool with_options_ = false;
};

std::vector<Filter> compiled(const std::vector<std::string>& texts) {
    return {texts.begin(), texts.end()};
}

/// Runs each test with either kind of vector.
class Classifying : public testing::TestWithParam<rules::Vectors> {
protected:
    void SetUp() override {
        if (GetParam() == rules::Vectors::avx2 && rules::widest_vectors() != GetParam()) {
            GTEST_SKIP() << "no AVX2";
        }
    }

    static Classifier make(std::vector<Filter> filters, Family family = Family::ipv4) {
        return Classifier(std::move(filters), family, GetParam());
    }
};

INSTANTIATE_TEST_SUITE_P(Classifier, Classifying,
                         testing::Values(rules::Vectors::sse, rules::Vectors::avx2),
                         [](const auto& run) {
                             return run.param == rules::Vectors::sse ? "sse" : "avx2";
                         });

TEST_P(Classifying, GivesEachFilterTheMeaningThatLibpcapDoes) {
    std::size_t divided = 0;
    std::size_t interpreted = 0;
    for (std::uint64_t seed = 0; seed < 600 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        RuleTrial trial(seed);
        const Classifier classifier = make(trial.random_filters(1, seed % 3 == 0));
        divided += trial.expect_as_libpcap(classifier, 8).size() - 1;
        interpreted += classifier.interpreted().size();
    }
    EXPECT_GT(divided, 400) << "most filters take some packets and leave others";
    EXPECT_THAT(interpreted, AllOf(testing::Gt(50), testing::Lt(200)));
}

TEST_P(Classifying, FindsTheFirstMatchInRandomLists) {
    for (std::uint64_t seed = 0; seed < 24 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        RuleTrial trial(seed);
        const std::size_t count = seed < 22 ? 2 + 2 * seed : 256;
        const Classifier classifier = make(trial.random_filters(count, seed % 2 == 0));
        EXPECT_GT(trial.expect_as_libpcap(classifier, 60).size(), count / 10);
    }
}

TEST_P(Classifying, FindsTheFirstMatchForIpv6Too) {
    std::size_t winners = 0;
    for (std::uint64_t seed = 0; seed < 60 && !HasFailure(); ++seed) {
        RuleTrial trial(seed);
        const Classifier classifier =
            make(trial.random_filters(seed % 3 == 0 ? 30 : 3, seed % 2 == 0), Family::ipv6);
        winners += trial.expect_as_libpcap(classifier, 10).size();
    }
    EXPECT_GT(winners, 100);
    const std::vector<std::string> texts = operators_filters(256);
    EXPECT_THAT(make({texts.begin(), texts.end()}, Family::ipv6).interpreted(), IsEmpty());
}

TEST_P(Classifying, InterpretsNoneOfAnOperatorsFilters) {
    for (const auto& texts : {operators_filters(256), two_field_filters(256)}) {
        const Classifier classifier = make(compiled(texts));
        EXPECT_THAT(classifier.interpreted(), IsEmpty());
        EXPECT_GT(RuleTrial(1).expect_as_libpcap(classifier, 100).size(), 2);
    }
}

TEST_P(Classifying, TheEmptyFilterMatchesAllAndNoFilterNothing) {
    EXPECT_THAT(RuleTrial(1).expect_as_libpcap(make(compiled({"ip6", "", "udp"})), 4),
                ElementsAre(1));
    EXPECT_THAT(RuleTrial(1).expect_as_libpcap(make({}), 4), ElementsAre(rules::no_rule));
}

TEST_P(Classifying, TellsApartAllOf512Rules) {
    std::vector<Filter> filters;
    for (int rule = 0; rule < 512; ++rule) {
        // Each takes some packets from all behind it, and leaves them others.
        filters.emplace_back(fmt::format("({} and ip[1] == {}) or (ip[1] == {} and ip[9] == 47)",
                                         rule < 256 ? "udp" : "ip", rule % 256, (rule + 7) % 256));
    }
    const Classifier classifier = make(filters);
    EXPECT_THAT(classifier.interpreted(), IsEmpty());
    EXPECT_EQ(RuleTrial(1).expect_as_libpcap(classifier, 600).size(), 512);
}

TEST_P(Classifying, RefusesAFrameThatEndsBeforeTheFieldDoes) {
    for (const Family family : families) {
        for (const char* base : {"ether", "udp"}) {
            std::vector<Filter> filters;
            for (int offset = 240; offset >= 0; --offset) {
                filters.emplace_back(fmt::format("{}[{}] != 77", base, offset));
            }
            const Classifier classifier = make(filters, family);
            EXPECT_THAT(classifier.interpreted(), IsEmpty());
            const std::size_t winners = RuleTrial(1).expect_as_libpcap(classifier, 100).size();
            EXPECT_GT(winners, family == Family::ipv6 && base[0] == 'u' ? 0 : 150);
        }
    }
}

TEST_P(Classifying, CompilesListsAndNegationsWithinAFilter) {
    std::size_t flags = 0;
    std::size_t winners = 0;
    for (std::uint64_t seed = 0; seed < 30 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        RuleTrial trial(seed);
        const Family family = seed % 3 == 0 ? Family::ipv6 : Family::ipv4;
        const std::vector filters{trial.tangled_filter(), trial.tangled_filter()};
        const Classifier classifier = make(filters, family);
        EXPECT_THAT(classifier.interpreted(), IsEmpty());
        winners += trial.expect_as_libpcap(classifier, 30).size();
        flags += rules::compile(filters, family).exact.flags.size();
    }
    EXPECT_GT(winners, 60);
    EXPECT_GT(flags, 30);
}

TEST(Classifier, NeedsFewTermsForUsualFilters) {
    const auto terms_of = [](const std::string& text) {
        const rules::RuleTerms terms = rules::compile({Filter(text)}, Family::ipv4).exact;
        EXPECT_THAT(terms.flags, IsEmpty()) << text;
        return terms.rules.at(0).size();
    };
    EXPECT_EQ(terms_of("udp dst port 5060"), 1);
    EXPECT_EQ(terms_of("tcp port 80"), 2);
    EXPECT_EQ(terms_of("host 10.0.0.1 and udp port 53"), 4);
    EXPECT_LE(terms_of("udp dst portrange 8000-10000"), 6);
    std::string hosts = "host 10.0.0.1";
    for (int i = 1; i < 100; ++i) {
        hosts += fmt::format(" or host {}.{}.0.{}", 2 * i, i * 37 % 256, i);
    }
    EXPECT_LE(terms_of(hosts), 200);
}

/// It must remember, of each pair, whether the first half held.
std::string vast_filter(int pairs, int value) {
    std::string text = "ip[1] == 1";
    for (int i = 0; i < pairs; ++i) {
        text += fmt::format(" or (udp[{}] == {} and ether[{}] == 2)", 8 + i, value, 50 + i);
    }
    return text;
}

TEST(Classifier, LeavesToLibpcapOnlyAFilterWhoseConditionWouldBeVast) {
    for (const int pairs : {9, 40}) {
        const Classifier classifier(compiled({"tcp", vast_filter(pairs, 1), "udp"}));
        EXPECT_EQ(classifier.interpreted(), std::vector<rules::RuleIndex>(pairs == 40 ? 1 : 0, 1));
        EXPECT_EQ(RuleTrial(1).expect_as_libpcap(classifier, 20).size(), 4);
    }
}

TEST(Classifier, StillCompilesUsualFiltersBehindVastOnes) {
    std::vector<std::string> texts = operators_filters(30);
    for (int value = 0; value < 5; ++value) {
        texts.insert(texts.begin(), vast_filter(40, value));
    }
    EXPECT_THAT(Classifier(compiled(texts)).interpreted(), ElementsAre(0, 1, 2, 3, 4));
}

}  // namespace
}  // namespace hoplax::test
