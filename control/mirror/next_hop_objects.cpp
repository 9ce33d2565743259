#include "control/mirror/next_hop_objects.hpp"

namespace hoplax {

const kernel::NextHopObject* NextHopObjects::find(std::uint32_t id) const {
    const auto found = objects_.find(id);
    return found == objects_.end() ? nullptr : &found->second;
}

void NextHopObjects::set(kernel::NextHopObject object) {
    erase(object.id);
    for (const auto member : object.members) {
        memberships_.emplace(member.id, object.id);
    }
    objects_.emplace(object.id, std::move(object));
}

void NextHopObjects::erase(std::uint32_t id) {
    if (const auto former = objects_.extract(id)) {
        for (const auto member : former.mapped().members) {
            memberships_.erase({member.id, id});
        }
    }
}

bool NextHopObjects::is_blackhole(std::uint32_t id) const {
    const kernel::NextHopObject* object = find(id);
    if (object != nullptr && object->members.size() == 1) {
        object = find(object->members.front().id);
    }
    return object != nullptr && object->is_blackhole;
}

std::vector<kernel::Path> NextHopObjects::paths_of(std::uint32_t id) const {
    const kernel::NextHopObject* object = find(id);
    if (object == nullptr || object->path) {
        return object == nullptr ? std::vector<kernel::Path>() : std::vector{*object->path};
    }
    std::vector<kernel::Path> paths;
    for (const auto [member, weight] : object->members) {  // Linux allows no group in a group
        const kernel::NextHopObject* one = find(member);
        if (one != nullptr && one->path) {
            paths.push_back(*one->path);
            paths.back().weight = weight;
            paths.back().resilient_member = object->is_resilient ? member : 0;
        }
    }
    return paths;
}

std::set<std::uint32_t> NextHopObjects::on_link(int link) const {
    std::set<std::uint32_t> ids;
    for (const auto& [id, object] : objects_) {
        if (object.path && object.path->link == link) {
            ids.insert(id);
        }
    }
    return ids;
}

Dependencies NextHopObjects::dependencies_on(const std::set<std::uint32_t>& ids) const {
    Dependencies dependencies;
    const auto add = [&](std::uint32_t id) {
        for (const Family family : families) {
            dependencies.push_back({Dependency::Kind::next_hop_object, family, id});
        }
    };
    for (const std::uint32_t id : ids) {
        add(id);
        for (auto next = memberships_.lower_bound({id, 0});
             next != memberships_.end() && next->first == id; ++next) {
            add(next->second);
        }
    }
    return dependencies;
}

}  // namespace hoplax
