#pragma once

namespace hoplax {

struct Point {
    double x;
    double y;
};

}  // namespace hoplax
