#include "control/config/doubts.hpp"

#include "dataplane/sched/policy/list.hpp"

namespace hoplax {
namespace {

/// Those of one kind, of which a long list could have thousands.
class Doubts {
public:
    template <class... Args>
    void add(fmt::format_string<Args...> format, Args&&... args) {
        if (++count_ <= most_shown) {
            shown_.push_back(fmt::format(format, std::forward<Args>(args)...));
        }
    }

    void append_to(Notes& notes) const {
        notes.insert(notes.end(), shown_.begin(), shown_.end());
        if (count_ > most_shown) {
            notes.back() += fmt::format(" (and {} more like it)", count_ - most_shown);
        }
    }

private:
    static constexpr std::size_t most_shown = 5;

    Notes shown_;
    std::size_t count_ = 0;
};

/// What lies right below a port or a circuit.
struct Children {
    std::size_t count = 0;
    Rate promised;
};

}  // namespace

Notes doubts_about(const Config& config) {
    std::vector<Children> of_ports(config.ports.size());
    std::vector<Children> of_circuits(config.circuits.size());
    for (const CircuitConfig& circuit : config.circuits) {
        Children& siblings = circuit.parent ? of_circuits[*circuit.parent] : of_ports[circuit.port];
        ++siblings.count;
        siblings.promised.bits_per_second +=
            circuit.queue.min_rate.value_or(Rate()).bits_per_second;
    }
    Doubts classes;
    Doubts promises;
    Doubts unused;
    const auto check = [&](const std::string& who, const sched::Settings& queue, bool gives_classes,
                           const Children& children) {
        // No error, so that `hoplax set` can switch a policy to and fro.
        if (gives_classes && !queue.dscp_classes.empty() &&
            sched::name_of(queue.policy) != sched::DscpPriority::name) {
            classes.add("{}: dscp_classes has no effect, as the policy is \"{}\", not \"dscp\"",
                        who, sched::name_of(queue.policy));
        }
        if (queue.rate && children.promised > queue.rate) {
            promises.add("{}: the min_rate of its circuits adds up to {}, above its rate of {}",
                         who, rate_text(children.promised), rate_text(*queue.rate));
        }
    };
    for (auto children = of_ports.begin(); const PortConfig& port : config.ports) {
        check("port " + port.name, port.queue, true, *children++);
    }
    for (auto children = of_circuits.begin(); const CircuitConfig& circuit : config.circuits) {
        const std::string who = fmt::format("{}: circuit \"{}\"", circuit.where, circuit.name);
        if (children->count == 0 && circuit.to.empty() && circuit.from.empty() &&
            !circuit.is_whole_vlan) {
            unused.add("{}: it has no prefix and no circuit below it, so it gets no packets", who);
        }
        check(who, circuit.queue, circuit.gives("dscp_classes"), *children++);
    }
    Notes notes;
    for (const Doubts* kind : {&classes, &promises, &unused}) {
        kind->append_to(notes);
    }
    return notes;
}

}  // namespace hoplax
