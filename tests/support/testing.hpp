#pragma once

#include <gmock/gmock.h>

#include "tests/support/frames.hpp"
#include "tests/support/programs.hpp"
#include "text/json.hpp"
#include "text/units.hpp"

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
