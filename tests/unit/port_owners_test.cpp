#include "dataplane/port_owners.hpp"

#include "tests/support/testing.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

std::vector<std::size_t> owners_of_single_queues(std::size_t ports, std::size_t workers) {
    return choose_owners(std::vector<PortDemand>(ports), workers);
}

/// Between the workers with the most receive queues and the fewest.
std::size_t spread_of_queues(const std::vector<PortDemand>& ports, std::size_t workers) {
    const std::vector<std::size_t> owners = choose_owners(ports, workers);
    std::vector<std::size_t> queues(workers);
    for (std::size_t port = 0; port < ports.size(); ++port) {
        for (std::size_t queue = 0; queue < ports[port].receive_queues; ++queue) {
            ++queues.at(reader_of(queue, owners[port], workers));
        }
    }
    return std::ranges::max(queues) - std::ranges::min(queues);
}

TEST(PortOwners, TwoInputsGetAWorkerEachWhetherTheirOutputIsSecondOrThird) {
    EXPECT_THAT(owners_of_single_queues(3, 2), ElementsAre(0, 1, 1));
}

TEST(PortOwners, PortsThatAreListedTogetherShareAWorker) {
    EXPECT_THAT(owners_of_single_queues(2, 2), ElementsAre(0, 1));
    EXPECT_THAT(owners_of_single_queues(4, 2), ElementsAre(0, 0, 1, 1));
    EXPECT_THAT(owners_of_single_queues(6, 3), ElementsAre(0, 0, 1, 1, 2, 2));
}

TEST(PortOwners, TheOthersKeepClearOfAPortWithACore) {
    EXPECT_THAT(choose_owners(std::vector<PortDemand>{{.owner = 1}, {}}, 2), ElementsAre(1, 0));
    EXPECT_THAT(choose_owners(std::vector<PortDemand>{{}, {}, {.owner = 0}, {.owner = 0}}, 2),
                ElementsAre(1, 1, 0, 0));
}

TEST(PortOwners, NicsThatEveryWorkerReadsHaveTheirSchedulersSpread) {
    EXPECT_THAT(choose_owners(std::vector<PortDemand>(4, {.receive_queues = 4}), 4),
                testing::UnorderedElementsAre(0, 1, 2, 3));
}

TEST(PortOwners, SingleQueuesFillTheGapsThatOthersLeave) {
    EXPECT_EQ(spread_of_queues({{}, {}, {2}, {2}}, 2), 0);
    EXPECT_EQ(spread_of_queues({{}, {2}, {}, {4}, {4}}, 6), 0);
}

TEST(PortOwners, NoWorkerHasTwoQueuesMoreThanAnother) {
    Random random(1);
    for (int trial = 0; trial < 2000; ++trial) {
        const std::size_t workers = 1 + random.below(8);
        std::vector<PortDemand> ports(1 + random.below(10));
        for (PortDemand& port : ports) {
            port.receive_queues = random.below(2) == 0 ? 1 : 1 + random.below(workers + 1);
        }
        ASSERT_LE(spread_of_queues(ports, workers), 1) << trial;
    }
}

}  // namespace
}  // namespace hoplax::test
