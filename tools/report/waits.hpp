#pragma once

#include "text/json.hpp"

namespace hoplax {

/// The "p50", "p99" and "p99.9", in ms, of what a router has added to its "wait_buckets" between
/// two readings. They are null if that is nothing.
Json waits_between(const Json& before, const Json& now);

}  // namespace hoplax
