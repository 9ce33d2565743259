#pragma once

#include <nlohmann/json_fwd.hpp>

#include "control/streams/outcome.hpp"
#include "os/udp.hpp"

/// The control socket's `reserve`, both ways. docs/control-socket.md describes its keys.
namespace hoplax::streams {

struct Request {
    /// These throw InputError.
    static Request from_json(const nlohmann::ordered_json& json);
    static StreamKey key_in(const nlohmann::ordered_json& json);

    nlohmann::ordered_json json() const;

    StreamKey key;
    Spec spec;
    /// Empty leaves it to the routes.
    std::string interface;
};

nlohmann::ordered_json release_json(const StreamKey& key);

/// With its `source` and `destination`.
nlohmann::ordered_json json_of(const StreamKey& key);
nlohmann::ordered_json json_of(const Outcome& outcome);
Outcome outcome_in(const nlohmann::ordered_json& json);

}  // namespace hoplax::streams
