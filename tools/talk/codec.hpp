#pragma once

#include <functional>
#include <memory>

#include "tools/talk/bytes.hpp"
#include "tools/talk/encoding.hpp"

/// spandsp's codecs and Opus, behind one face.
namespace hoplax::talk {

/// Takes a stream's packets in order, each a multiple of the granule.
using Encoder = std::function<Bytes(SampleView)>;

Encoder make_encoder(const Encoding& encoding);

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
