#pragma once

#include <utility>

namespace hoplax::sched {

/// Members that take turns, in a ring through their pointers `next`.
template <class Member>
class RoundRobin {
public:
    bool empty() const { return last_ == nullptr; }
    /// Whose turn it is.
    Member& front() const { return *last_->next; }

    void push_back(Member& member) {
        member.next = empty() ? &member : std::exchange(last_->next, &member);
        last_ = &member;
    }

    void rotate() { last_ = last_->next; }

    Member& pop_front() {
        Member& first = front();
        last_->next = first.next;
        last_ = &first == last_ ? nullptr : last_;
        return first;
    }

    /// Takes out those for which `goes(member)` is true, which may then use their `next`.
    template <class Goes>
    void remove_if(Goes goes) {
        for (RoundRobin all = std::exchange(*this, {}); !all.empty();) {
            if (Member& member = all.pop_front(); !goes(member)) {
                push_back(member);
            }
        }
    }

private:
    Member* last_ = nullptr;
};

}  // namespace hoplax::sched
