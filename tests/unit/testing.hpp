#pragma once

#include <gmock/gmock.h>

#include "control/api/json.hpp"
#include "control/config/units.hpp"
#include "tests/support/frames.hpp"
#include "tests/support/programs.hpp"

/// What every test file wants at hand.
namespace hoplax::test {

using namespace std::chrono_literals;
using testing::AllOf;
using testing::Contains;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;
using testing::Not;

inline double number(const Json& value) {
    return value.get<double>();
}

}  // namespace hoplax::test
