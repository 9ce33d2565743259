#pragma once

#include "dataplane/device/eal.hpp"

namespace hoplax::test {

/// DPDK starts once for all tests.
inline void start_dpdk() {
    static const Eal eal({{std::nullopt, 256 << 20}}, {});
}

}  // namespace hoplax::test
