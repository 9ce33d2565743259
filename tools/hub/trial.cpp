#include "tools/hub/trial.hpp"

#include <list>

#include "os/interrupt.hpp"
#include "text/progress.hpp"
#include "text/table.hpp"
#include "tools/lab/ip_commands.hpp"
#include "tools/lab/task.hpp"
#include "tools/lab/tcp_load.hpp"
#include "tools/traffic/receiver.hpp"
#include "tools/traffic/sender.hpp"

namespace hoplax::hub {
namespace {

using namespace std::chrono_literals;

/// One to each branch, with its receiver.
class Calls {
public:
    Calls(const NetNamespace& head_office, const Branches& branches) {
        for (std::size_t i = 0; i < lines.size(); ++i) {
            const Endpoint to{lines.at(i).address(2), 9000};
            branches.at(i).inside([&] { receivers_.emplace_back(to, recorder_); });
            head_office.inside([&] {
                SentFlow& flow =
                    flows_.emplace_back(std::string(lines.at(i).name), to,
                                        Marking{.deadline = calls_deadline, .with_option = false},
                                        g711(), SocketSettings{.dscp = calls_dscp});
                peers_.emplace_back(std::vector{&flow}, false);
            });
            recorder_.flow(lines.at(i).name);
        }
        receiving_.emplace([this](const std::stop_token& stop) { receive(stop); });
        // This also has each router on the way find its next hop.
        if (!std::ranges::all_of(peers_, [](Peer& peer) { return peer.greet(30s); })) {
            interrupt::throw_if_requested();
            throw Failure("the calls do not get through the hub");
        }
    }

    void send(const TrialPlan& plan, const std::stop_token& stop) {
        send_flows(flows_, peers_, {plan.warmup + plan.duration, plan.warmup, 0s}, stop);
    }

    /// Once no packet is on its way.
    std::vector<FlowSummary> finish() {
        receiving_->finish();
        for (const OutFlow& flow : flows_) {
            recorder_.sent(flow.name, flow.sent);
        }
        return summarise({}, recorder_, false).flows;
    }

private:
    static Source g711() {
        return [next = Duration()]() mutable {
            return std::optional(Emission{std::exchange(next, next + 20ms), 172});
        };
    }

    void receive(const std::stop_token& stop) {
        for (bool last = false; !last;) {
            std::this_thread::sleep_for(10ms);  // the kernel stamps the arrivals
            last = stop.stop_requested();
            for (Receiver& receiver : receivers_) {
                while (receiver.receive()) {
                }
            }
        }
    }

    Recorder recorder_;
    std::deque<Receiver> receivers_;
    std::deque<OutFlow> flows_;
    std::deque<Peer> peers_;
    std::optional<Task<void>> receiving_;
};

}  // namespace

Trial run_trial(const std::string& name, const NetNamespace& head_office, const Branches& branches,
                const TrialPlan& plan) {
    // Frames as on a wire: Linux's shapers would take a run of TCP segments as one packet.
    run_ip(head_office, "link set eth0 gso_max_segs 1");
    Trial trial{name};
    Calls calls(head_office, branches);
    TcpLoad tcp;
    std::vector<double*> totals;
    for (std::size_t i = 0; i < lines.size(); ++i) {
        for (std::uint8_t host = 0; host < 2; ++host) {
            for (std::size_t made = 0; made < plan.downloads.at(host); ++made) {
                tcp.connect(head_office, branches.at(i), lines.at(i).address(2 + host), "cubic");
                totals.push_back(&trial.branches.at(i).downloaded.at(host));
            }
        }
    }

    Task<std::vector<double>> downloading(
        [&](const std::stop_token& stop) { return tcp.run(plan.warmup, stop); });
    Task<void> calling([&](const std::stop_token& stop) { calls.send(plan, stop); });
    const WallTime start = wall_now();
    calling.ends_within(plan.warmup);
    std::list<Pings> pings;
    for (const Line& line : lines) {
        pings.emplace_back(head_office, line.address(2), plan.duration);
    }
    for (Progress progress(name); !calling.ends_within(250ms);) {
        progress.show(fmt::format("{:.0f} of {:.0f} s", in_seconds(wall_now() - start),
                                  in_seconds(plan.warmup + plan.duration)));
    }
    calling.finish();
    for (auto total = totals.begin(); const double rate : downloading.finish()) {
        **total++ += rate;
    }
    for (auto branch = trial.branches.begin(); Pings & one : pings) {
        branch++->pings = one.finish();
    }
    interrupt::wait({}, 500ms);  // for the lines to empty
    interrupt::throw_if_requested();
    for (auto branch = trial.branches.begin(); const FlowSummary& call : calls.finish()) {
        branch++->call = call;
    }
    return trial;
}

std::string table_of(std::span<const Trial> trials) {
    Table table{{"<hub", "line\nMbit/s", "call's p99\nms",
                 "packets beyond\n" + duration_text(calls_deadline), "downloads\nMbit/s",
                 "ping's median\nms", "pings\nlost"}};
    for (const Trial& trial : trials) {
        for (auto line = lines.begin(); const BranchResult& branch : trial.branches) {
            const FlowSummary& call = branch.call;
            table.rows.push_back({line == lines.begin() ? trial.name : "",
                                  std::to_string(line->rate.bits_per_second / 1'000'000),
                                  call.delay ? fmt::format("{:.1f}", call.delay->at.at(p99)) : "-",
                                  fmt::format("{} of {}", branch.missed(), call.sent),
                                  fmt::format("{:.2f}", branch.downloads() / 1e6),
                                  fmt::format("{:.1f}", branch.pings.median()),
                                  std::to_string(branch.pings.lost)});
            ++line;
        }
    }
    return table.text();
}

}  // namespace hoplax::hub
