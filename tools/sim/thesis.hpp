#pragma once

#include <string>
#include <vector>

#include "text/table.hpp"

namespace hoplax {

/// A table of Schulzrinne's thesis, with each printed figure beside the simulator's.
struct ThesisTable {
    struct Cell {
        std::string printed;
        double simulated = 0;
    };

    struct Row {
        std::string label;
        std::vector<Cell> cells;
    };

    std::string title;
    /// The first is that of the rows' labels.
    std::vector<std::string> headings;
    std::vector<Row> rows;

    Table table() const;
};

/// Tables 3.2 to 3.6 and 5.4. Each run of a slotted network has so many `packets`.
std::vector<ThesisTable> reproduce_thesis(std::uint64_t packets, std::uint64_t seed);

}  // namespace hoplax
