#include "control/kernel/sysctl.hpp"

#include <fcntl.h>
#include <linux/rtnetlink.h>

#include <array>
#include <charconv>

#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax::kernel {

std::optional<int> read_sysctl(const std::string& name) {
    const Descriptor file(open(("/proc/sys/net/" + name).c_str(), O_RDONLY | O_CLOEXEC));
    std::array<char, 32> text{};
    int value = 0;
    const bool is_read = file && read(file.get(), text.data(), text.size()) > 0 &&
                         std::from_chars(text.begin(), text.end(), value).ec == std::errc();
    return is_read ? std::optional(value) : std::nullopt;
}

bool write_sysctl(const std::string& name, int value) {
    const Descriptor file(open(("/proc/sys/net/" + name).c_str(), O_WRONLY | O_CLOEXEC));
    const std::string text = std::to_string(value);
    return file && write(file.get(), text.data(), text.size()) > 0;
}

void require_sysctl(const std::string& name, int value) {
    if (read_sysctl(name) != value) {
        check(write_sysctl(name, value) ? 0 : -1, "set /proc/sys/net/{} to {}", name, value);
    }
}

ForwardingWatch::ForwardingWatch(Forwards forwards) : forwards_(std::move(forwards)) {
    // `disable_ipv6` shows only in the addresses that come and go.
    notifications_.listen_to(std::to_array<int>(
        {RTNLGRP_IPV4_NETCONF, RTNLGRP_IPV6_NETCONF, RTNLGRP_IPV6_IFADDR, RTNLGRP_IPV6_IFINFO}));
}

const std::vector<bool>& ForwardingWatch::of(const std::vector<std::string>& links) {
    bool has_changed = links != links_;
    if (notifications_.read_notifications([&](const nlmsghdr&) { has_changed = true; }) !=
            Netlink::Notifications::none_left ||
        has_changed || pacer_.is_due()) {
        links_ = links;
        answers_ = pacer_.timed([this] {
            std::vector<bool> answers;
            std::ranges::transform(links_, std::back_inserter(answers), forwards_);
            return answers;
        });
    }
    return answers_;
}

bool forwards_ipv4(const std::string& link) {
    return read_sysctl(fmt::format("ipv4/conf/{}/forwarding", link)) != 0;
}

}  // namespace hoplax::kernel
