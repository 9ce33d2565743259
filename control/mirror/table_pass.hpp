#pragma once

#include "control/mirror/rib.hpp"
#include "control/mirror/unread_ranges.hpp"

namespace hoplax {

/// Takes the slices of one dump into the RIB while notifications go on changing it.
///
/// It believes only what is certain: the routes within a slice, and their absence, where no
/// notification has come since Linux may have written them. The rest stays unread, for a later pass
/// whose slices end elsewhere.
class TablePass {
public:
    TablePass(Rib& rib, Family family, kernel::Table table, UnreadRanges& unread)
        : rib_(rib), family_(family), table_(table), unread_(unread) {}

    // What notifications have told of. Any at all may have made the dump lose its place.
    void note_notification() { is_quiet_ = false; }
    void note_change(const kernel::RouteKey& key);
    void note_changes(const Dependencies& dependencies);
    void note_change_to_all(Family family);

    /// Call it just before each `RouteDump::next`.
    void begin_slice();
    /// Call these two only once all waiting notifications have been noted. After `take`, call
    /// `sweep` until it returns true; each call does a bounded amount of work.
    void take(kernel::RouteDump::Slice slice);
    bool sweep();

    /// The rest of the table has nothing unread.
    bool is_over() const { return !unread_.has_any(from_, Place::end()); }

private:
    using Place = kernel::WalkPlace;

    struct Changes {
        std::set<kernel::RouteKey> keys;
        std::set<Dependency> dependencies;
        bool is_to_all = false;
    };

    void take_rows();
    bool is_due(const kernel::RouteKey& key) const;
    bool depends_on_a_change(const kernel::Route& route) const;
    void remove_unless_listed(const kernel::RouteKey& key);
    void finish_slice();

    Rib& rib_;
    Family family_;
    kernel::Table table_;
    UnreadRanges& unread_;
    bool is_quiet_ = true;
    bool is_first_slice_ = true;
    bool had_room_ = false;
    /// Since each of the last three slices was asked for, the latest first. A slice is written when
    /// the one before is read, and its last key waits for the next, which may have more of it.
    std::array<Changes, 3> changes_;
    /// The stretch that the slice in hand is certain of.
    Place from_ = Place::start();
    Place to_ = Place::start();
    std::vector<kernel::Route> routes_;
    std::set<kernel::RouteKey> listed_;
    kernel::RouteKey swept_to_;
};

}  // namespace hoplax
