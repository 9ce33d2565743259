#pragma once

#include <functional>
#include <memory>

#include "tools/talk/bytes.hpp"
#include "tools/talk/encoding.hpp"

/// spandsp's codecs and Opus, behind one face.
namespace hoplax::talk {

/// Takes a stream's packets in order, each a multiple of the granule. Only Opus can keep to
/// `most_bytes`.
using Encoder = std::function<Bytes(SampleView, std::size_t most_bytes)>;

Encoder make_encoder(const Encoding& encoding);

/// The most that so much sound needs. Opus varies, and must be held to it.
std::size_t payload_for(const Encoding& encoding, Duration sound);

/// How much sound a payload holds. Zero if it cannot be of this encoding.
std::int64_t samples_in_payload(const Encoding& encoding, ByteView payload);

class Decoder {
public:
    static std::unique_ptr<Decoder> make(const Encoding& encoding);

    virtual ~Decoder() = default;

    /// Gives `samples_in_payload` samples, which must be some.
    virtual Samples decode(ByteView payload) = 0;

    /// About 10 ms more of what may have come next. It fades with each call.
    virtual Samples conceal() = 0;
};

}  // namespace hoplax::talk
