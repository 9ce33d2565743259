#pragma once

#include <optional>
#include <string>
#include <vector>

namespace hoplax {

/// A plot's range in one direction, with round ends. On a logarithmic one they are powers of ten.
class Axis {
public:
    /// What it must show.
    struct Needs {
        bool is_log = false;
        bool is_whole = false;
        /// A zero among them gives a logarithmic axis a tick of its own.
        std::vector<double> values;
        /// It is shown too, unless it lies far beyond them.
        std::optional<double> rule;
        /// Room below and above them.
        double before = 0;
        double after = 0;
    };

    explicit Axis(const Needs& needs);

    /// From 0 at its start to 1 at its end, and beyond those for a value outside it.
    double share(double value) const;

    int steps() const;
    /// As SVG's markup.
    std::string label(int tick) const;

private:
    double scaled(double value) const;
    void round_out(double least, double most, bool is_whole);

    bool is_log_;
    bool starts_at_zero_ = false;
    double from_ = 0;
    double to_ = 1;
    double step_ = 1;
};

}  // namespace hoplax
