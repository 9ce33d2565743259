#include "tools/load/trial.hpp"

#include <rte_lcore.h>

#include <utility>

#include "dataplane/device/pool_store.hpp"
#include "os/cores.hpp"
#include "os/interrupt.hpp"
#include "text/progress.hpp"
#include "text/table.hpp"
#include "tools/load/far_end.hpp"
#include "tools/load/reception.hpp"

namespace hoplax::loadgen {
namespace {

using namespace std::chrono_literals;

/// Rates since the last time, and counts since the start.
class LiveLine {
public:
    LiveLine(const std::string& name, WallTime start)
        : progress_(name), start_(start), shown_(start) {}

    void show(WallTime now, const Generator* generator, const Reception* reception) {
        if (now - shown_ < 500ms) {
            return;
        }
        const double seconds = in_seconds(now - std::exchange(shown_, now));
        const auto rate = [&](std::uint64_t count, std::uint64_t& before) {
            return figure(static_cast<double>(count - std::exchange(before, count)) / seconds /
                          1e6);
        };
        std::string line = fmt::format("{:.0f} s", in_seconds(now - start_));
        if (generator != nullptr) {
            line += fmt::format(", sending {} Mpps", rate(generator->totals().packets, sent_));
        }
        if (reception != nullptr) {
            const Meter::Totals totals = reception->progress();
            line += fmt::format(", receiving {} Mpps, {} late", rate(totals.received, received_),
                                totals.late);
        }
        progress_.show(line);
    }

private:
    Progress progress_;
    WallTime start_;
    WallTime shown_;
    std::uint64_t sent_ = 0;
    std::uint64_t received_ = 0;
};

/// Has a reception polled on the receiver's own core, for as long as this lives.
class ReceivingThread {
public:
    ReceivingThread(const Rig& rig, Reception& reception)
        : done_(std::async(std::launch::async, [&] {
              run_on({&*rig.plan().receive_core, 1});
              rte_thread_register();  // for a buffer cache of its own
              pool_store::use_ring();
              while (!stops_) {
                  reception.poll(rig.clock().now());
              }
              rte_thread_unregister();
          })) {}
    ReceivingThread(const ReceivingThread&) = delete;
    ReceivingThread& operator=(const ReceivingThread&) = delete;
    ~ReceivingThread() { stops_ = true; }

    /// Throws what the thread threw.
    void stop() {
        stops_ = true;
        done_.get();
    }

private:
    std::atomic<bool> stops_ = false;
    std::future<void> done_;
};

class Sending {
public:
    Sending(Rig& rig, const Mix& mix, const TrialPlan& plan)
        : rig_(rig),
          mix_(mix),
          plan_(plan),
          generator_(mix, first_hops_of(rig, mix), *rig.sending_port()) {
        if (rig.receiver() == nullptr) {
            far_end_.emplace(rig, mix, generator_, plan.sends_probes);
            return;
        }
        reception_.emplace(rig, Collector::Plan{mix.flows(), plan.log, plan.is_logged});
        for_each_flow([&](const std::string& name, std::size_t flow, const FlowGroup& group) {
            reception_->collector().fact(name, flow_fact::Id{generator_.id_of(flow)});
            if (group.marking.has_whole_budget()) {
                reception_->collector().fact(name, flow_fact::SendsBudgets{});
            }
        });
    }

    Trial run() {
        send();
        Trial trial{plan_.name, generator_.totals()};
        if (far_end_) {
            trial.confirmed = far_end_->finish();
            trial.clock = far_end_->clock();
            return trial;
        }
        await_stragglers();
        const SenderLateness lateness = trial.sent->lateness_summary();
        for_each_flow([&](const std::string& name, std::size_t flow, const FlowGroup& /*group*/) {
            reception_->collector().sent(name, generator_.sent_by(flow));
            if (mix_.is_paced) {
                reception_->collector().fact(name, lateness);
            }
        });
        trial.received = reception_->finish(plan_.name, plan_.percentiles);
        return trial;
    }

private:
    static std::vector<FirstHop> first_hops_of(const Rig& rig, const Mix& mix) {
        std::vector<FirstHop> first_hops;
        std::ranges::transform(mix.groups, std::back_inserter(first_hops),
                               [&](const FlowGroup& group) { return rig.first_hop_to(group.to); });
        return first_hops;
    }

    void for_each_flow(const auto& visit) const {
        for (std::size_t flow = 0; const FlowGroup& group : mix_.groups) {
            for (std::size_t member = 0; group.is_measured && member < group.count; ++member) {
                visit(group.name_of(member), flow++, group);
            }
        }
    }

    void send() {
        const RunClock& clock = rig_.clock();
        Port& port = *rig_.sending_port();
        if (plan_.start && clock.now() - *plan_.start > 1s) {
            throw InputError("--start-at: that time passed before all was ready");
        }
        if (plan_.start) {
            rig_.keep_going(*plan_.start - clock.now() - 1ms, interrupt::requested);
        }
        std::optional<ReceivingThread> beside;
        if (reception_ && rig_.plan().receive_core) {
            beside.emplace(rig_, *reception_);
        }
        const WallTime start = plan_.start.value_or(clock.now() + 1ms);
        generator_.start(start);
        LiveLine line(plan_.name, start);
        for (WallTime now = clock.now(), chores = now; generator_.send(now); now = clock.now()) {
            if (reception_ && !beside) {
                reception_->poll(now);
            }
            if (now < chores) {
                continue;
            }
            chores = now + 1ms;
            port.receive();
            if (far_end_) {
                far_end_->attend();
            }
            port.serve();
            line.show(now, &generator_, reception_ ? &*reception_ : nullptr);
            if (interrupt::requested()) {
                break;
            }
        }
        if (beside) {
            beside->stop();
        }
    }

    /// Until none has come for a second, or only a moment if all are there.
    void await_stragglers() {
        std::uint64_t sent = 0;
        for (std::size_t flow = 0; flow < mix_.flows(); ++flow) {
            sent += generator_.sent_by(flow);
        }
        const WallTime start = rig_.clock().now();
        WallTime heard = start;
        std::uint64_t received = 0;
        for (WallTime now = start; now - heard < (received < sent ? 1s : 50ms) && now - start < 30s;
             now = rig_.clock().now()) {
            reception_->poll(now);
            const std::uint64_t before = std::exchange(received, reception_->progress().received);
            heard = received != before ? now : heard;
        }
    }

    Rig& rig_;
    const Mix& mix_;
    const TrialPlan& plan_;
    Generator generator_;
    std::optional<Reception> reception_;
    std::optional<FarEnd> far_end_;
};

}  // namespace

Trial send_trial(Rig& rig, const Mix& mix, const TrialPlan& plan) {
    return Sending(rig, mix, plan).run();
}

Trial receive_trial(Rig& rig, Duration duration, const TrialPlan& plan) {
    Reception reception(rig, {std::nullopt, plan.log, plan.is_logged});
    const WallTime start = rig.clock().now();
    LiveLine line(plan.name, start);
    log::info("listening on {}", rig.plan().receiver->device.text);
    WallTime heard = start;
    for (WallTime now = start; now - start < duration && !interrupt::requested();
         now = rig.clock().now()) {
        if (reception.poll(now) && !reception.collector().have_all_ended()) {
            heard = now;
        }
        // Packets in a slow queue may come after the word that their flow has ended.
        if (now - heard > 1s && reception.collector().have_all_ended()) {
            break;
        }
        line.show(now, nullptr, &reception);
    }
    return {plan.name, std::nullopt, reception.finish(plan.name, plan.percentiles)};
}

}  // namespace hoplax::loadgen
