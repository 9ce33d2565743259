#pragma once

#include <cstdlib>
#include <filesystem>

#include "os/error.hpp"

namespace hoplax {

/// A private folder that goes, with all that is in it, when this does.
class TemporaryFolder {
public:
    TemporaryFolder() : path_(std::filesystem::temp_directory_path() / "hoplax-XXXXXX") {
        check(mkdtemp(path_.data()) == nullptr ? -1 : 0, "make a temporary folder");
    }

    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;

    ~TemporaryFolder() {
        std::error_code ignored;
        std::filesystem::remove_all(path_, ignored);
    }

    const std::string& path() const { return path_; }
    std::string file(std::string_view name) const { return fmt::format("{}/{}", path_, name); }

private:
    std::string path_;
};

}  // namespace hoplax
