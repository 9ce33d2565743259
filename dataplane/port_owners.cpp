#include "dataplane/port_owners.hpp"

#include <algorithm>
#include <tuple>

namespace hoplax {
namespace {

/// What the workers have been given so far.
class WorkerLoads {
public:
    explicit WorkerLoads(std::size_t workers) : queues_(workers), ports_(workers) {}

    std::size_t give(std::size_t owner, std::size_t queues) {
        ++ports_[owner];
        for (std::size_t queue = 0; queue < queues; ++queue) {
            ++queues_[reader_of(queue, owner, queues_.size())];
        }
        return owner;
    }

    /// The one that puts so many queues on the least busy workers, and then owns the fewest ports.
    /// Among equals it is the first, or the last if they own some already.
    std::size_t best_owner_for(std::size_t queues) const {
        const std::size_t workers = queues_.size();
        const auto cost = [&](std::size_t owner) {
            std::size_t company = 0;
            for (std::size_t queue = 0; queue < queues; ++queue) {
                company += queues_[reader_of(queue, owner, workers)];
            }
            return std::tuple(company, ports_[owner], ports_[owner] == 0 ? owner : workers - owner);
        };
        std::size_t best = 0;
        for (std::size_t owner = 1; owner < workers; ++owner) {
            best = cost(owner) < cost(best) ? owner : best;
        }
        return best;
    }

private:
    std::vector<std::size_t> queues_;
    std::vector<std::size_t> ports_;
};

}  // namespace

std::vector<std::size_t> choose_owners(std::span<const PortDemand> ports, std::size_t workers) {
    WorkerLoads loads(workers);
    std::vector<std::size_t> owners(ports.size());
    std::vector<std::size_t> unplaced;
    for (std::size_t port = 0; port < ports.size(); ++port) {
        if (const auto named = ports[port].owner) {
            owners[port] = loads.give(*named, ports[port].receive_queues);
        } else {
            unplaced.push_back(port);
        }
    }
    // The small ones fill the gaps that the others leave.
    std::ranges::stable_sort(unplaced, std::greater(),
                             [&](std::size_t port) { return ports[port].receive_queues; });
    std::vector<std::size_t> chosen;
    for (const std::size_t port : unplaced) {
        const std::size_t queues = ports[port].receive_queues;
        chosen.push_back(loads.give(loads.best_owner_for(queues), queues));
    }
    // Those with one queue can swap owners freely, so neighbours get the same one.
    const auto singles = std::ranges::count_if(
        unplaced, [&](std::size_t port) { return ports[port].receive_queues == 1; });
    std::sort(chosen.end() - singles, chosen.end());
    for (std::size_t i = 0; i < unplaced.size(); ++i) {
        owners[unplaced[i]] = chosen[i];
    }
    return owners;
}

}  // namespace hoplax
