#include "control/mirror/next_hop_objects.hpp"

#include <algorithm>

namespace hoplax {

const kernel::NextHopObject* NextHopObjects::find(std::uint32_t id) const {
    const auto found = objects_.find(id);
    return found == objects_.end() ? nullptr : &found->second;
}

bool NextHopObjects::is_blackhole(const kernel::NextHopObject& object) const {
    const auto* only = object.members.size() == 1 ? find(object.members.front().id) : &object;
    return only != nullptr && only->is_blackhole;
}

std::vector<kernel::Path> NextHopObjects::paths_of(std::uint32_t id) const {
    std::vector<kernel::Path> paths;
    const auto add = [&](std::uint32_t one, std::uint16_t weight) {
        if (const auto* object = find(one); object != nullptr && object->path) {
            paths.emplace_back(*object->path).weight = weight;
        }
    };
    add(id, 1);
    if (const auto* group = find(id)) {
        for (const auto [member, weight] : group->members) {  // Linux allows no group in a group
            add(member, weight);
        }
    }
    return paths;
}

std::vector<Prefix> NextHopObjects::users_of(std::uint32_t id) const {
    std::vector<Prefix> prefixes;
    for (const auto& [other, object] : objects_) {
        if (other != id &&
            std::ranges::count(object.members, id, &kernel::NextHopObject::Member::id) == 0) {
            continue;
        }
        for (auto next = users_.lower_bound({other, Prefix{{}, 0}});
             next != users_.end() && next->first == other; ++next) {
            prefixes.push_back(next->second);
        }
    }
    return prefixes;
}

}  // namespace hoplax
