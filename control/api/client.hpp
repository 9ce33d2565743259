#pragma once

#include <nlohmann/json_fwd.hpp>

#include <string>

#include "os/descriptor.hpp"

namespace hoplax {

/// A connection to hoplaxd's control socket.
class Client {
public:
    explicit Client(std::string path);

    /// Throws the daemon's refusal, as an InputError if the request was at fault.
    nlohmann::ordered_json ask(const nlohmann::ordered_json& request);

    /// The answer to "show", with all of its pages. Only circuits can be asked for by `name`.
    nlohmann::ordered_json show(const std::string& what, const std::string& name = {});

private:
    std::string read_line();

    std::string path_;
    Descriptor socket_;
};

}  // namespace hoplax
