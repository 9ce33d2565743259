#include "dataplane/device/device.hpp"

#include <rte_ethdev.h>

#include <utility>

#include "os/error.hpp"

namespace hoplax {

Device::Device(const PortPlan& plan, std::size_t workers, BufferPool& pool, OpenDriver open_driver)
    : plan_(plan),
      workers_(workers),
      pool_(pool),
      open_driver_(std::move(open_driver)),
      mtu_(plan.mtu) {
    open();
}

template <class Action>
void Device::close_on_failure(Action action) {
    try {
        action();
    } catch (...) {
        close();
        throw;
    }
}

void Device::open() {
    if (needs_reset_) {
        reset();
        return;
    }
    sockets_.emplace();
    driver_ = open_driver_(plan_);
    close_on_failure([this] {
        rte_eth_dev_info info{};
        require_of_device(driver().describe(info), plan_, "query the device");
        const Layout layout(plan_, info, workers_);
        if (layout_.driver.empty()) {
            layout_ = layout;
            mac_ = driver().mac();
        } else if (layout.driver != layout_.driver ||
                   layout.receive_queues != layout_.receive_queues ||
                   layout.transmit_queues != layout_.transmit_queues) {
            throw Failure("port {}: {} has come back as another kind of device; restart hoplaxd",
                          plan_.name, plan_.device.text);
        }
        linux_link_ = is_nic() && info.if_index != 0 ? std::optional(info.if_index) : std::nullopt;
        start();
    });
}

/// From being stopped, and whatever it has forgotten.
void Device::start() {
    rings_.clear();
    layout_.apply(driver(), plan_, mtu_, pool_.get());
    require_of_device(driver().start(), plan_, "start the device");
    if (plan_.device.interface.empty()) {
        if (driver().mac() != mac_ && !apply_mac(mac_)) {
            mac_ = driver().mac();  // as when a VF's host has given it another
        }
        filter_.restore(driver(), layout_.quirks);
        for (const VlanPlan& vlan :
             layout_.quirks.must_name_vlans() ? plan_.vlans : std::vector<VlanPlan>()) {
            require_of_device(
                driver().take_vlan(vlan.id), plan_,
                fmt::format("take the frames of VLAN {}; a VF may need its host's trust", vlan.id));
        }
    } else if (plan_.device.kind != DeviceName::Kind::other) {
        sockets_->find();
    }
    if (!link_is_up_) {
        driver().set_link(false);
    }
    for (std::uint16_t queue = 0; queue < layout_.transmit_queues; ++queue) {
        rings_.push_back(std::make_unique<TransmitRing>(driver(), layout_, queue, wake_fd(queue)));
    }
}

void Device::restart() {
    close_on_failure([this] {
        require_of_device(driver().stop(), plan_, "stop the device");
        start();
    });
}

/// One that fails is tried again, since closing an iavf in that state would lose its buffers.
void Device::reset() {
    earlier_counts_ += counts_.take_and_clear();
    const int result = driver().reset();
    needs_reset_ = result != 0 && result != -ENOTSUP;
    if (needs_reset_) {
        require_of_device(result, plan_, "reset the device");
    }
    close_on_failure([&] {
        require_of_device(result, plan_, "reset the device");
        start();
    });
}

void Device::close() {
    if (driver_ == nullptr) {
        return;
    }
    needs_reset_ = false;
    if (is_nic()) {
        earlier_counts_ += counts_.take_and_clear();  // it may no longer answer
    } else {
        earlier_counts_ = counts();
        counts_.take_and_clear();
    }
    std::vector<std::uint64_t> orphans;
    for (std::uint16_t queue = 0;
         plan_.device.kind == DeviceName::Kind::af_xdp && queue < layout_.receive_queues; ++queue) {
        std::ranges::copy(buffers_in_xdp_rings(wake_fd(queue).value_or(-1)),
                          std::back_inserter(orphans));
    }
    rings_.clear();
    driver_.reset();
    linux_link_.reset();
    for (const std::uint64_t offset : orphans) {
        pool_.free_at(offset);
    }
}

Driver& Device::driver() {
    counts_.wait();
    return *driver_;
}

Driver::Event Device::poll() {
    return driver_ != nullptr && !counts_.is_busy() ? driver().poll() : Driver::Event::none;
}

Carrier Device::carrier() {
    rte_eth_link link{};
    if (counts_.is_busy()) {
        return carrier_;
    }
    if (!is_open() || driver().read_link(link) != 0 || link.link_status != RTE_ETH_LINK_UP) {
        return carrier_ = {};
    }
    // Virtual devices make a speed up.
    const bool real = is_nic() && link.link_speed != RTE_ETH_SPEED_NUM_NONE &&
                      link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN;
    carrier_ = {true, real ? std::optional(Rate{link.link_speed * 1'000'000ULL}) : std::nullopt};
    return carrier_;
}

DeviceCounts Device::counts() {
    DeviceCounts counts;
    if (is_open()) {
        counts = counts_.read(*driver_, is_nic());
        counts.overruns += sockets_->overruns();
    }
    if (plan_.device.kind == DeviceName::Kind::af_xdp) {
        counts.tx_errors = 0;  // those are packets that it gave back, and that are tried again
    }
    return counts += earlier_counts_;
}

std::optional<std::uint64_t> Device::ticks() {
    std::uint64_t now = 0;
    return is_open() && driver().read_clock(now) == 0 ? std::optional(now) : std::nullopt;
}

void Device::set_extra_macs(std::vector<MacAddress> macs) {
    filter_.want(std::move(macs));
    if (is_open()) {
        filter_.update(driver(), layout_.quirks);
    }
}

bool Device::apply_mac(MacAddress mac) {
    return driver().set_mac(mac) == 0 ||
           (!layout_.quirks.must_name_groups && driver().take_everything() == 0);
}

bool Device::set_mac(MacAddress mac) {
    const bool is_taken = !is_open() || apply_mac(mac);
    mac_ = is_taken ? mac : mac_;
    return is_taken;
}

bool Device::set_mtu(std::uint16_t mtu) {
    int result = 0;
    if (is_open() && mtu != mtu_) {
        result = layout_.quirks.mtu_needs_restart ? -EBUSY : driver().set_mtu(mtu);
    }
    // A driver that knows no MTU passes whatever its buffers hold.
    if (result != 0 && result != -ENOTSUP && result != -EBUSY) {
        return false;
    }
    const std::uint16_t former = std::exchange(mtu_, mtu);
    try {
        if (result == -EBUSY) {
            restart();
        }
    } catch (...) {
        mtu_ = former;
        throw;
    }
    return true;
}

/// Where a driver cannot do this, the peer keeps its carrier, and its frames are dropped here.
void Device::set_link(bool up) {
    if (std::exchange(link_is_up_, up) == up || !is_open()) {
        return;
    }
    if (up && layout_.quirks.link_up_needs_restart) {
        restart();
    } else {
        driver().set_link(up);
    }
}

}  // namespace hoplax
