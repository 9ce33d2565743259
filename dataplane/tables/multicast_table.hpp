#pragma once

#include <atomic>
#include <list>
#include <unordered_map>
#include <vector>

#include "dataplane/indices.hpp"
#include "dataplane/sched/ticks.hpp"
#include "os/address.hpp"

namespace hoplax {

struct MulticastRoute {
    static constexpr std::size_t max_branches = 64;

    struct Branch {
        InterfaceIndex out;
        /// A packet needs a TTL above this to go there.
        std::uint8_t threshold = 1;

        friend bool operator==(const Branch&, const Branch&) = default;
    };

    IpAddress group;
    /// IPv4's unspecified address stands for any, in both families.
    IpAddress source;
    InterfaceIndex in{};
    std::vector<Branch> branches;
    /// Linux has it too, so it can forward what the workers cannot.
    bool is_in_linux = false;
    /// The router itself has joined the group.
    bool has_member = false;

    friend bool operator==(const MulticastRoute&, const MulticastRoute&) = default;
};

/// All workers share it, and it is replaced whole.
class MulticastTable {
public:
    struct Entry : MulticastRoute {
        explicit Entry(const MulticastRoute& route)
            : MulticastRoute(route), mac(mac_of_group(group)) {}

        MacAddress mac;
        /// When Linux is next to see one of its packets.
        mutable std::atomic<sched::Ticks> next_sample{0};
    };

    /// They differ in the interface that they come in by.
    using Entries = std::list<Entry>;

    explicit MulticastTable(const std::vector<MulticastRoute>& routes) {
        for (const MulticastRoute& route : routes) {
            entries_[{route.group, route.source}].emplace_back(route);
        }
    }

    /// Those for that source, or else those for any. Null if there are none.
    const Entries* find(const IpAddress& group, const IpAddress& source) const {
        auto found = entries_.find({group, source});
        found = found != entries_.end() ? found : entries_.find({group, {}});
        return found != entries_.end() ? &found->second : nullptr;
    }

private:
    using Key = std::pair<IpAddress, IpAddress>;

    struct Hash {
        std::size_t operator()(const Key& key) const {
            return key.first.hash() + 3 * key.second.hash();
        }
    };

    std::unordered_map<Key, Entries, Hash> entries_;
};

}  // namespace hoplax
