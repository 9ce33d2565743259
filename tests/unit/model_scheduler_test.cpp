// The models against the router's scheduler, on a simulated clock. Each test prints the figures
// that docs/models.md quotes.

#include <deque>

#include "tests/support/testing.hpp"
#include "tests/unit/link.hpp"
#include "tools/source/random.hpp"

namespace hoplax::test {
namespace {

using sched::Ticks;

/// The mean service time, in bytes and in ticks.
constexpr int unit_bytes = 2000;
constexpr double unit_ticks = 1000.0 * unit_bytes;

/// A packet, with the times in mean service times.
struct Job {
    double arrival;
    double service;
    /// What a cut leaves of the service.
    double trimmed = 0;
    bool discardable = false;
    double waited = 0;
    bool is_sent = false;
};

std::chrono::nanoseconds in_units(double time) {
    return std::chrono::nanoseconds(std::llround(time * unit_ticks));
}

std::uint16_t bytes_for(double service) {
    return static_cast<std::uint16_t>(std::lround(service * unit_bytes));
}

sched::Settings roomy_fifo() {
    sched::Settings settings = bare_link("fifo");
    settings.limit = 10'000;
    return settings;
}

/// Puts the jobs through a scheduler. `admits` is asked before each, and may look at those before.
void serve(const sched::Settings& settings, std::vector<Job>& jobs,
           const std::function<bool(std::size_t)>& admits = nullptr) {
    struct Record : Packet {
        Job* job;
    };
    Pool<Record> records;
    sched::Scheduler scheduler(
        settings, {},
        +[](Packet& packet, int) { return bytes_for(static_cast<Record&>(packet).job->trimmed); });
    sched::Outcome outcome;
    Ticks now = 0;
    const auto run_until = [&](Ticks end) {
        while (scheduler.next_release() < end) {
            now = std::max(now, scheduler.next_release());
            scheduler.dequeue(now, outcome);
            for (Packet* packet : outcome.sent) {
                Record& record = static_cast<Record&>(*packet);
                Job& job = *record.job;
                job.waited += static_cast<double>(now) / unit_ticks - job.arrival;
                job.service = static_cast<double>(record.length) / unit_bytes;
                job.arrival =
                    static_cast<double>(now) / unit_ticks + job.service;  // at the next hop
                job.is_sent = true;
                records.give_back(record);
            }
        }
        now = end;
    };
    for (std::size_t i = 0; i < jobs.size(); ++i) {
        run_until(std::max(now, in_units(jobs[i].arrival).count()));
        jobs[i].is_sent = false;
        if (!admits || admits(i)) {
            Packet* packet =
                &(records.take() = {SimulatedLink::packet_of(sched::TrafficClass::deadline,
                                                             bytes_for(jobs[i].service)),
                                    &jobs[i]});
            packet->flags = Option::trim_quarter | (jobs[i].discardable ? Option::discardable : 0);
            scheduler.enqueue({&packet, 1}, now, outcome);
        }
    }
    run_until(sched::never);
}

std::vector<Job> poisson_jobs(Random& random, double load, std::size_t count) {
    std::vector<Job> jobs;
    for (double time = 0; jobs.size() < count;) {
        time += random.exponential() / load;
        jobs.push_back({time, random.exponential()});
    }
    return jobs;
}

/// The scheduler's figure over the model's.
double ratio_to_model(const std::string& call, const std::string& key, double measured) {
    const double predicted = hoplax_json(words("model " + call)).at(key);
    fmt::print("{}: {} is {:.4g}, and {:.4g} on the scheduler\n", call, key, predicted, measured);
    return measured / predicted;
}

/// The share that is dropped or late. Without `resizes`, a packet keeps its size, as real ones do.
double tandem_loss(int nodes, sched::Discard rule, double limit, double deadline, bool resizes) {
    constexpr std::size_t count = 1'000'000;
    Random random(1);
    sched::Settings settings = roomy_fifo();
    settings.discard = rule;
    settings.max_wait = in_units(limit);
    std::vector<Job> jobs = poisson_jobs(random, 0.8, count);
    for (int node = 0; node < nodes; ++node) {
        serve(settings, jobs);
        std::erase_if(jobs, [](const Job& job) { return !job.is_sent; });
        for (Job& job : jobs) {
            job.service = resizes ? random.exponential() : job.service;
        }
    }
    return 1 - static_cast<double>(std::ranges::count_if(
                   jobs, [&](const Job& job) { return job.waited <= deadline; })) /
                   count;
}

TEST(PlanningOnTheScheduler, TandemIsExactForOneNodeAndCautiousForMore) {
    using sched::Discard;
    const std::string one = "tandem --nodes 1 --load 0.8 --max-wait 5 ";
    EXPECT_NEAR(ratio_to_model(one + "--deadline 4", "loss",
                               tandem_loss(1, Discard::bounded_wait, 5, 4, true)),
                1, 0.02);
    EXPECT_NEAR(ratio_to_model(one + "--deadline 5 --discard bounded-system", "loss",
                               tandem_loss(1, Discard::bounded_system, 5, 5, true)),
                1, 0.02);
    const std::string five = "tandem --nodes 5 --load 0.8 --deadline 40.47 --max-wait 19";
    // An independent simulation of this tandem loses 2.34%.
    EXPECT_NEAR(
        ratio_to_model(five, "loss", tandem_loss(5, Discard::bounded_wait, 19, 40.47, true)), 0.76,
        0.07);
    EXPECT_LT(ratio_to_model(five, "loss", tandem_loss(5, Discard::bounded_wait, 19, 40.47, false)),
              1);
}

void expect_runs(const std::string& call, const sched::Settings& settings, std::vector<Job> jobs,
                 double deadline, double loss_ratio = 1) {
    serve(settings, jobs);
    double lost = 0;
    double runs = 0;
    bool was_lost = false;
    for (const Job& job : jobs) {
        const bool is_lost = !job.is_sent || job.waited > deadline;
        lost += is_lost ? 1 : 0;
        runs += is_lost && !was_lost ? 1 : 0;
        was_lost = is_lost;
    }
    EXPECT_NEAR(ratio_to_model(call, "loss", lost / static_cast<double>(jobs.size())), loss_ratio,
                0.03);
    EXPECT_NEAR(ratio_to_model(call, "mean_loss_run", lost / runs), 1, 0.03);
}

TEST(PlanningOnTheScheduler, RunsHoldForDeadlinesAndFullBuffers) {
    Random random(2);
    std::vector<Job> jobs = poisson_jobs(random, 0.8, 1'000'000);
    expect_runs("runs --load 0.8 --deadline 3", roomy_fifo(), jobs, 3);
    for (Job& job : jobs) {
        job.service = 1;
    }
    expect_runs("runs --queue md1 --load 0.8 --deadline 2.5", roomy_fifo(), jobs, 2.5);
    sched::Settings small = roomy_fifo();
    small.limit = 4;
    // An idle link does not wait for a slot to start, so it loses less.
    expect_runs("runs --load 0.8 --capacity 4", small, jobs, 1e9, 0.77);
    for (Job& job : jobs) {
        job.arrival = std::ceil(job.arrival);
    }
    expect_runs("runs --load 0.8 --capacity 4", small, jobs, 1e9);
    expect_runs("runs --batch poisson --load 0.8 --deadline 3", roomy_fifo(), jobs, 2.5);
}

TEST(PlanningOnTheScheduler, TrimHoldsForALostPhaseAndForALostQuarter) {
    Random random(3);
    sched::Settings settings = roomy_fifo();
    settings.trim_above = {in_units(2)};
    for (const bool is_periodic : {true, false}) {
        for (const bool cuts_quarter : {false, true}) {
            std::vector<Job> jobs = poisson_jobs(random, 1, 500'000);
            double slot = 0;
            for (Job& job : jobs) {
                const double three =
                    (random.exponential() + random.exponential() + random.exponential()) / 4;
                const double four = three + random.exponential() / 4;
                job = {is_periodic ? ++slot : job.arrival, four,
                       cuts_quarter ? 0.75 * four : three};
            }
            serve(settings, jobs);
            double response = 0;
            for (const Job& job : jobs) {
                response += (job.waited + job.service) / static_cast<double>(jobs.size());
            }
            const std::string call =
                fmt::format("trim --arrivals {} --interval 1 --threshold 2 --phases 4,{}",
                            is_periodic ? "periodic" : "poisson", cuts_quarter ? 4 : 3);
            EXPECT_NEAR(ratio_to_model(call, "mean_response", response), 1, 0.02);
        }
    }
}

/// The discardable packet of each pair comes first.
std::vector<Job> modulated_pairs(std::size_t count) {
    Random random(4);
    std::vector<Job> jobs;
    bool is_busy = false;
    for (double time = 0; jobs.size() < 2 * count;) {
        const double rate = is_busy ? 2 : 0.5;
        const double events = rate + (is_busy ? 0.2 : 0.1);
        time += random.exponential() / events;
        if (random.uniform() <= rate / events) {
            jobs.insert(jobs.end(), {{time, 0.5, 0, true}, {time, 0.5}});
        } else {
            is_busy = !is_busy;
        }
    }
    return jobs;
}

TEST(PlanningOnTheScheduler, ShedHoldsForWholePairsAndNearlyForALimitInPackets) {
    const std::string call = "shed --rates 0.5,2.0 --switch 0.1,0.2 --threshold 5 --capacity 10";
    for (const bool admits_pairs : {true, false}) {
        std::vector<Job> jobs = modulated_pairs(1'000'000);
        sched::Settings settings = roomy_fifo();
        settings.shed_above = 10;
        settings.limit = admits_pairs ? 100 : 18;
        std::deque<const Job*> present;
        serve(settings, jobs, [&](std::size_t i) {
            while (i % 2 == 0 && !present.empty() && present.front()->is_sent &&
                   present.front()->arrival <= jobs[i].arrival) {
                present.pop_front();
            }
            if (i % 2 == 0 && present.size() < 10 && admits_pairs) {
                present.push_back(&jobs[i + 1]);
            }
            return !admits_pairs || present.back() == &jobs[i | 1];
        });
        double sent = 0;
        double waited = 0;
        for (std::size_t i = 0; i < jobs.size(); i += 2) {
            sent += jobs[i + 1].is_sent ? 1 : 0;
            waited += jobs[i + 1].is_sent ? jobs[jobs[i].is_sent ? i : i + 1].waited : 0;
        }
        EXPECT_NEAR(ratio_to_model(call, "loss", 1 - 2 * sent / static_cast<double>(jobs.size())),
                    1, 0.04);
        EXPECT_NEAR(ratio_to_model(call, "mean_wait", waited / sent), 1, 0.02);
    }
}

}  // namespace
}  // namespace hoplax::test
