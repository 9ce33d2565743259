// What circuits cost: with a backlog in all of them, and with none.

#include <atomic>
#include <cmath>
#include <thread>

#include "os/cores.hpp"
#include "os/error.hpp"
#include "tests/bench/circuit_load.hpp"
#include "text/json.hpp"

namespace hoplax::bench {
namespace {

using namespace std::chrono_literals;

/// The mean of some looks at the circuits that have prefixes.
Reading backlog_in(LoopedRouter& net) {
    constexpr int looks = 3;
    Reading mean{{"waiting", 0}, {"backlogged", 0}};
    for (int look = 0; look < looks; ++look) {
        std::this_thread::sleep_for(20ms);
        for (const Json& circuit : net.router->show("circuits")) {
            if (circuit.at("name").get<std::string>().starts_with("site")) {
                const auto waiting = circuit.at("waiting").get<double>();
                mean["waiting"] += waiting / looks;
                mean["backlogged"] += waiting != 0 ? 1.0 / looks : 0;
            }
        }
    }
    return mean;
}

std::vector<double> figures_of(double mpps, const Reading& backlog) {
    return {mpps, backlog.at("backlogged"), backlog.at("waiting")};
}

/// A looping port gives all that the worker can take. So under low rates the worker spends its time
/// on drops, and under high ones no backlog forms. This looks for the highest that keep one in
/// nearly all circuits, and measures what a real hoplaxd sends there.
Round most_sent_with_backlog(const CircuitLoad& load) {
    return [load] {
        double low = 1;
        double high = 100;
        LoopedRouter net(load.plan_at(high));
        const auto keeps_backlog_at = [&](double mpps) {
            net.reload(load.plan_at(mpps));
            std::this_thread::sleep_for(100ms);
            return has_backlog_in_all(backlog_in(net), CircuitLoad::circuits);
        };
        while (high > 1.03 * low) {
            const double middle = std::sqrt(low * high);
            (keeps_backlog_at(middle) ? low : high) = middle;
        }
        // The machine's speed wavers, so the backlog must be there before and after.
        for (; low > 0.5; low *= 0.97) {
            if (keeps_backlog_at(low)) {
                const double sent = net.rate_of("tx_packets");
                if (const Reading after = backlog_in(net);
                    has_backlog_in_all(after, CircuitLoad::circuits)) {
                    return figures_of(sent, after);
                }
            }
        }
        throw Failure("no rate kept a backlog in nearly all circuits");
    };
}

Round pushed_back(const CircuitLoad& load) {
    return [load] {
        const Trial trial = load.pushed_back_trial();
        const Reading reading = reading_in(run_command(loop_command(trial)));
        trial.check(reading);
        return figures_of(rate_of(reading, "tx_packets"), reading);
    };
}

Round pushed_back_in_rte_sched(const CircuitLoad& load) {
    return [load] {
        Trial trial = load.pushed_back_trial();
        trial.flags = "--peer rte_sched";
        const Reading reading = reading_in(run_command(loop_command(trial)));
        return figures_of(reading.at("Mpps"), reading);
    };
}

/// For a cache line that they write in turn. It is several times as long where they share no cache,
/// and a virtual machine's may be moved apart at any time.
double nanoseconds_between_cores() {
    constexpr int writes = 200'000;
    const std::vector<unsigned> cores = allowed_cores();
    std::atomic<int> written = 0;
    const auto write_in_turn = [&](unsigned core, int first) {
        run_on({&core, 1});
        for (int own = first; own < writes; own += 2) {
            while (written != own) {
            }
            written = own + 1;
        }
    };
    const double start = stopwatch();
    {
        const std::jthread one(write_in_turn, cores.front(), 0);
        const std::jthread other(write_in_turn, cores.back(), 1);
    }
    return (stopwatch() - start) * 1e9 / writes;
}

/// l3fwd has no backlog to tell of.
Contender l3fwd_beside_circuits() {
    return {"l3fwd", [run = l3fwd()] { return std::vector{run().at(0), 0.0, 0.0}; }};
}

const std::vector<std::string> backlog_measures{"Mpps sent", "circuits with a backlog", "waiting"};
const std::vector<std::pair<std::string, double>> circuit_mixes{
    {"a fifth with deadlines", 0.2}, {"best effort", 0}, {"deadlines", 1}};

}  // namespace

void shaped_circuits() {
    using enum CircuitLoad::Bottleneck;
    std::vector all{l3fwd_beside_circuits()};
    for (const auto& [holder, bottleneck] : {std::pair("their own rates", circuits),
                                             {"ten full parents", parents},
                                             {"a full port", port}}) {
        for (const auto& [mix, share] : circuit_mixes) {
            all.push_back(
                {fmt::format("{}, {}", holder, mix), most_sent_with_backlog({bottleneck, share})});
        }
    }
    contest("hoplaxd on one core, 1000 circuits that are held by", backlog_measures, all, 3);
}

void circuits_against_rte_sched() {
    std::vector all{l3fwd_beside_circuits()};
    for (const auto& [mix, share] : circuit_mixes) {
        all.push_back({"rte_sched, " + mix, pushed_back_in_rte_sched({.marked_share = share})});
        all.push_back({"hoplax, " + mix, pushed_back({.marked_share = share}), all.size() - 1});
    }
    all.push_back({"hoplax, a fifth with deadlines", pushed_back({})});
    contest("One core, 1000 circuits behind a device that pushes back", backlog_measures, all);
}

void idle_circuits() {
    contest("hoplaxd on one core, packets for 20,000 networks and no backlog", {"Mpps"},
            {{"l3fwd", l3fwd()},
             {"no circuits", timed({idle_circuits_plan(0)})},
             {"a circuit for each", timed({idle_circuits_plan(20'000)}), 1}},
            7);
    const auto load_them = [] {
        LoopedRouter net(idle_circuits_plan(1));  // which has the buffers made
        const auto megabytes = [&] {
            return static_cast<double>(test::resident_bytes(net.router->process().pid())) / 1e6;
        };
        const double before = megabytes();
        const double seconds = net.reload(idle_circuits_plan(20'000));
        std::this_thread::sleep_for(300ms);
        return std::vector{seconds, megabytes() - before};
    };
    contest("A reload under that traffic", {"seconds", "MB more"},
            {{"from 1 circuit to 20,000", load_them}}, 3);
}

void circuits_on_two_cores() {
    if (allowed_cores().size() < 2) {
        throw Failure("this takes two cores");
    }
    using enum CircuitLoad::Bottleneck;
    std::vector all{l3fwd_beside_circuits()};
    for (const auto& [holder, bottleneck] :
         {std::pair("their own rates", circuits), {"a full port", port}}) {
        const auto with = [&, its = bottleneck](std::size_t workers) {
            return most_sent_with_backlog({.bottleneck = its, .workers = workers});
        };
        all.push_back({fmt::format("{}, one worker", holder), with(1)});
        all.push_back({fmt::format("{}, two workers", holder), with(2), all.size() - 1});
    }
    std::vector measures = backlog_measures;
    measures.emplace_back("ns between the cores");
    for (Contender& one : all) {
        one.run = [run = one.run] {
            const double before = nanoseconds_between_cores();
            std::vector figures = run();
            figures.push_back(std::max(before, nanoseconds_between_cores()));
            return figures;
        };
    }
    contest("hoplaxd, 1000 circuits on one port that are held by", measures, all);
}

}  // namespace hoplax::bench
