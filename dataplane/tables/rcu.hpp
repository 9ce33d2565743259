#pragma once

#include <atomic>
#include <cstddef>
#include <memory>

struct rte_rcu_qsbr;

namespace hoplax {

/// Tells the control thread when no worker can still hold what it has just unlinked, with DPDK's
/// quiescent-state RCU. Workers never wait.
class Rcu {
public:
    explicit Rcu(std::size_t readers);

    /// A reader is offline at first, and while it sleeps, so that no writer waits for it.
    void online(unsigned reader);
    void offline(unsigned reader);

    /// The reader holds nothing that it read before this call.
    void quiescent(unsigned reader);

    /// Returns once each reader has been quiescent or offline.
    void synchronize();

private:
    std::unique_ptr<rte_rcu_qsbr, void (*)(void*)> state_;
};

/// Owns an object that workers use, and that the control thread replaces whole.
template <class T>
class Published {
public:
    Published() = default;
    explicit Published(std::unique_ptr<T> first) : object_(first.release()) {}
    Published(const Published&) = delete;
    Published& operator=(const Published&) = delete;
    ~Published() { delete get(); }

    /// May be null. A worker holds it no longer than one round.
    T* get() const { return object_.load(std::memory_order_acquire); }

    /// The former object must outlive the next `Rcu::synchronize`.
    void swap(std::unique_ptr<T>& next) { next.reset(object_.exchange(next.release())); }

    void replace(std::unique_ptr<T> next, Rcu& rcu) {
        swap(next);
        rcu.synchronize();
    }

private:
    std::atomic<T*> object_{nullptr};
};

}  // namespace hoplax
