#pragma once

#include <cstdlib>
#include <filesystem>

#include "os/descriptor.hpp"
#include "os/error.hpp"

namespace hoplax {

/// A private folder that goes, with all that is in it, when this does.
class TemporaryFolder {
public:
    /// The `purpose` is part of its name.
    explicit TemporaryFolder(std::string_view purpose);
    TemporaryFolder() : TemporaryFolder("tmp") {}
    TemporaryFolder(const TemporaryFolder&) = delete;
    TemporaryFolder& operator=(const TemporaryFolder&) = delete;
    ~TemporaryFolder();

    /// Removes this user's folders of that purpose whose owners were killed.
    static void remove_abandoned(std::string_view purpose);

    const std::string& path() const { return path_; }
    std::string file(std::string_view name) const { return fmt::format("{}/{}", path_, name); }

private:
    std::string path_;
    /// Linux lets go of it however the process ends, and so tells that the folder is abandoned.
    Descriptor lock_;
};

}  // namespace hoplax
