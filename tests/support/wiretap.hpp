#pragma once

#include "tests/support/host.hpp"

namespace hoplax::test {

/// The frames that come to a host's interface, as they are on the wire.
class Wiretap {
public:
    Wiretap(const Host& host, const std::string& interface);

    /// Until none has come for as long as `patience`.
    std::vector<Bytes> take(std::chrono::milliseconds patience);

private:
    Descriptor socket_;
};

}  // namespace hoplax::test
