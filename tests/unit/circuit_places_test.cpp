#include "dataplane/circuit_places.hpp"

#include <gtest/gtest.h>

#include <map>

#include "os/error.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

/// One port's list of circuits, reloaded again and again.
class PlacesTrial {
public:
    explicit PlacesTrial(std::uint64_t seed) : random_(seed), shards_(1 + seed % 4) {}

    void reload() {
        const std::vector<CircuitPlan> plans = next_plans();
        std::vector<std::optional<CircuitPlace>> former;
        for (const CircuitPlan& plan : plans) {
            const auto found = places_.find(plan.name);
            former.push_back(found != places_.end() ? std::optional(found->second) : std::nullopt);
        }
        const std::vector<CircuitPlace> places = place_circuits(plans, former, taken_, shards_);
        ASSERT_EQ(places.size(), plans.size());

        std::vector<std::uint64_t> loads(shards_);
        for (std::size_t i = 0; i < plans.size(); ++i) {
            const bool stays_on_top = !plans[i].parent && places[i] == former[i];
            loads.at(places[i].shard) += stays_on_top ? plans[i].queue.rate->bits_per_second : 0;
        }
        places_.clear();
        for (std::size_t i = 0; i < plans.size(); ++i) {
            const CircuitPlace place = places_[plans[i].name] = places[i];
            const CircuitId parent = plans[i].parent ? places[*plans[i].parent].id : 0;
            ASSERT_EQ(place.parent, parent);
            ASSERT_TRUE(parent == 0 || place.shard == places[*plans[i].parent].shard);
            if (former[i] && former[i]->parent == parent) {
                ASSERT_EQ(place, former[i]);
                ++kept;
                continue;
            }
            moved += former[i] ? 1 : 0;
            ASSERT_EQ(place.id,
                      std::find(taken_.begin() + 1, taken_.end(), false) - taken_.begin());
            taken_[place.id] = true;
            if (parent == 0) {
                ASSERT_EQ(loads[place.shard], std::ranges::min(loads));
                loads[place.shard] += plans[i].queue.rate->bits_per_second;
            }
        }
        free_some();
    }

    std::size_t kept = 0;
    std::size_t moved = 0;

private:
    /// Most stay as they were.
    std::vector<CircuitPlan> next_plans() {
        std::vector<CircuitPlan> plans;
        std::map<std::size_t, std::size_t> listed;
        for (std::size_t number = 0; number < parents_.size(); ++number) {
            if (random_.below(8) == 0) {
                parents_[number] = random_.below(2 * number + 1);
            }
            if (random_.below(8) != 0) {
                const auto parent = listed.find(parents_[number]);
                plans.push_back({.name = std::to_string(number),
                                 .parent = parent != listed.end() ? std::optional(parent->second)
                                                                  : std::nullopt,
                                 .queue = {.rate = Rate{1 + random_.below(10'000'000'000)}}});
                listed[number] = plans.size() - 1;
            }
        }
        return plans;
    }

    /// Of the numbers of former circuits. The others still have packets.
    void free_some() {
        std::generate(taken_.begin(), taken_.end(),
                      [&, id = 0U]() mutable { return taken_[id++] && random_.below(2) == 0; });
        for (const auto& [name, place] : places_) {
            taken_[place.id] = true;
        }
    }

    Random random_;
    std::size_t shards_;
    std::array<std::size_t, 20> parents_{};
    std::map<std::string, CircuitPlace> places_;
    std::vector<bool> taken_ = std::vector<bool>(100);
};

TEST(CircuitPlaces, StayWithTheirParentsAndNewOnesTakeTheLowestNumberAndTheLightestShard) {
    for (std::uint64_t seed = 0; seed < 20 && !HasFailure(); ++seed) {
        SCOPED_TRACE(seed);
        PlacesTrial trial(seed);
        for (int i = 0; i < 30 && !HasFailure(); ++i) {
            trial.reload();
        }
        EXPECT_GT(trial.kept, 100);
        EXPECT_GT(trial.moved, 20);
    }
}

TEST(CircuitPlaces, AreRefusedOnlyOnceTheNumbersRunOut) {
    const std::vector<CircuitPlan> plans(2, {.queue = {.rate = Rate{1000}}});
    const std::vector<std::optional<CircuitPlace>> former(2);
    EXPECT_EQ(place_circuits(plans, former, {false, false, true, false}, 1).back().id, 3);
    EXPECT_THROW(place_circuits(plans, former, {false, true, true, false}, 1), InputError);
}

}  // namespace
}  // namespace hoplax::test
