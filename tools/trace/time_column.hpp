#pragma once

#include "tools/trace/datagram.hpp"
#include "tools/trace/text_options.hpp"

namespace hoplax {

/// Reads a text trace's times. What one field leaves in doubt, those before it often settle.
class TimeColumn {
public:
    /// Whether a field looks like a time of any kind.
    static bool could_hold(std::string_view field);

    /// Throws InputError if the field is no time, or a spreadsheet has spoilt it.
    long double read(std::string_view field, const TextOptions& options, char separator);

    void add_notes(Notes& notes) const;

private:
    long double read_number(std::string_view field, const TextOptions& options, char separator);

    /// Which of ',' and '.' has been seen to do what.
    char decimal_mark_ = 0;
    char group_mark_ = 0;
    std::string first_grouped_;
    std::optional<long double> last_;
    bool has_only_risen_ = true;
    std::size_t rows_ = 0;
    std::size_t same_whole_second_ = 0;
};

}  // namespace hoplax
