#pragma once

#include <boost/archive/iterators/base64_from_binary.hpp>
#include <boost/archive/iterators/binary_from_base64.hpp>
#include <boost/archive/iterators/transform_width.hpp>

#include <string>

namespace hoplax::talk {

inline std::string to_base64(std::string_view bytes) {
    using namespace boost::archive::iterators;
    using Digits = base64_from_binary<transform_width<const char*, 6, 8>>;
    std::string text(Digits(bytes.begin()), Digits(bytes.end()));
    return text.append((3 - bytes.size() % 3) % 3, '=');
}

/// `text` has only base 64's digits, in whole groups of four.
inline std::string from_base64(std::string_view text) {
    using namespace boost::archive::iterators;
    using Octets = transform_width<binary_from_base64<const char*>, 8, 6>;
    return {Octets(text.begin()), Octets(text.end())};
}

}  // namespace hoplax::talk
