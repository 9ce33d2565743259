#include "control/config/queue_sizes.hpp"

#include "control/config/keys.hpp"
#include "tests/support/testing.hpp"
#include "text/toml.hpp"

namespace hoplax::test {
namespace {

TEST(QueueSizes, AnAutoLimitHoldsTenMillisecondsWithinItsBounds) {
    EXPECT_EQ(limit_at(auto_limit, std::nullopt), 1000);
    EXPECT_EQ(limit_at(auto_limit, parse_rate("1Gbit")), 1000);
    EXPECT_EQ(limit_at(auto_limit, parse_rate("10Gbit")), 8127);
    EXPECT_EQ(limit_at(auto_limit, parse_rate("1000Gbit")), 32'768);
    EXPECT_EQ(limit_at(7, parse_rate("10Gbit")), 7);
}

TEST(QueueSizes, OnlyARoutersLimitMayBeAuto) {
    const auto refusal_by = [](const KeyTable<sched::Settings>& keys, const char* text) {
        sched::Settings settings;
        return error_of([&] { keys.read(parse_toml(text, "r.toml"), settings); });
    };
    EXPECT_EQ(refusal_by(router_queue_keys(), "limit = 'auto'"), "");
    EXPECT_THAT(refusal_by(router_queue_keys(), "limit = 0"), HasSubstr("to 1000000, or \"auto\""));
    EXPECT_THAT(refusal_by(queue_keys(), "limit = 'auto'"), HasSubstr("not a whole number"));
}

TEST(QueueSizes, CircuitsGetBuffersForTheirNumberAndTheirRate) {
    CircuitConfig circuit;
    circuit.queue.rate = parse_rate("10Mbit");
    std::vector circuits(100, circuit);
    EXPECT_EQ(auto_circuit_buffers({}, parse_rate("10Gbit")), 0);
    EXPECT_EQ(auto_circuit_buffers(std::vector(3, circuit), std::nullopt), 2048);
    EXPECT_EQ(auto_circuit_buffers(circuits, parse_rate("10Gbit")), 1600 + 4063);
    EXPECT_EQ(auto_circuit_buffers(circuits, parse_rate("500Mbit")), 1600 + 2031);
    circuit.parent = 0;
    circuits.resize(200, circuit);
    EXPECT_EQ(auto_circuit_buffers(circuits, std::nullopt), 3200 + 4063) << "a child adds no rate";
    EXPECT_EQ(auto_circuit_buffers(std::vector(5000, circuit), std::nullopt), 65'536);
}

}  // namespace
}  // namespace hoplax::test
