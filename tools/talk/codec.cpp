#include "tools/talk/codec.hpp"

#include <opus.h>

#include <algorithm>

#include "os/error.hpp"
#include "tools/talk/concealer.hpp"

namespace hoplax::talk {
namespace {

using Codec = Encoding::Codec;

constexpr std::size_t lpc_frame_bytes = (LPC10_BITS_IN_COMPRESSED_FRAME + 7) / 8;
constexpr int opus_bits_per_second = 32'000;

int count_of(const auto& items) {
    return static_cast<int>(items.size());
}

template <class State>
std::shared_ptr<State> owned(State* state, auto release) {
    if (state == nullptr) {
        throw Failure("cannot start a codec");
    }
    return {state, release};
}

std::shared_ptr<g726_state_t> g726_state(const Encoding& encoding) {
    return owned(
        g726_init(nullptr, encoding.codec == Codec::g726_32 ? 32'000 : 24'000, G726_ENCODING_LINEAR,
                  encoding.is_aal2 ? G726_PACKING_LEFT : G726_PACKING_RIGHT),
        g726_free);
}

/// `encode` makes no more than a byte of each sample.
template <class State>
Encoder encoder_of(const std::shared_ptr<State>& state, auto encode) {
    return [state, encode](SampleView sound, std::size_t /*most_bytes*/) {
        Bytes payload(sound.size());
        payload.resize(encode(state.get(), payload.data(), sound.data(), count_of(sound)));
        return payload;
    };
}

Encoder g711_encoder(std::uint8_t (*compress)(int)) {
    return [compress](SampleView sound, std::size_t /*most_bytes*/) {
        Bytes payload(sound.size());
        std::ranges::transform(sound, payload.begin(), compress);
        return payload;
    };
}

Encoder l16_encoder(int channels) {
    return [channels](SampleView sound, std::size_t /*most_bytes*/) {
        Bytes payload;
        for (const std::int16_t sample : sound) {
            for (int channel = 0; channel < channels; ++channel) {
                append_field<std::int16_t>(payload, sample);
            }
        }
        return payload;
    };
}

Encoder opus_encoder() {
    const auto state =
        owned(opus_encoder_create(48'000, 1, OPUS_APPLICATION_VOIP, nullptr), opus_encoder_destroy);
    opus_encoder_ctl(state.get(), OPUS_SET_BITRATE(opus_bits_per_second));
    return [state](SampleView sound, std::size_t most_bytes) {
        Bytes payload(std::min(sound.size(), most_bytes));
        payload.resize(std::max(opus_encode(state.get(), sound.data(), count_of(sound),
                                            payload.data(), count_of(payload)),
                                0));
        return payload;
    };
}

/// For the codecs that do not conceal by themselves.
class PlainDecoder final : public Decoder {
public:
    /// Fills the samples from the payload.
    using Expand = std::function<void(ByteView, Samples&)>;

    PlainDecoder(const Encoding& encoding, Expand expand)
        : encoding_(encoding), expand_(std::move(expand)), concealer_(encoding.rate) {}

    Samples decode(ByteView payload) override {
        Samples sound(samples_in_payload(encoding_, payload));
        expand_(payload, sound);
        concealer_.follow(sound);
        return sound;
    }

    Samples conceal() override { return concealer_.conceal(); }

private:
    Encoding encoding_;
    Expand expand_;
    Concealer concealer_;
};

class OpusPlayback final : public Decoder {
public:
    Samples decode(ByteView payload) override {
        return run(payload, samples_in_payload(Encoding::of(Codec::opus), payload));
    }

    Samples conceal() override { return run({}, 480); }

private:
    /// A payload that Opus refuses is silence.
    Samples run(ByteView payload, std::int64_t samples) const {
        Samples sound(samples);
        const int made = opus_decode(state_.get(), payload.data(), count_of(payload), sound.data(),
                                     count_of(sound), 0);
        std::fill(sound.begin() + std::max(made, 0), sound.end(), 0);
        return sound;
    }

    std::shared_ptr<OpusDecoder> state_ =
        owned(opus_decoder_create(48'000, 1, nullptr), opus_decoder_destroy);
};

template <class State>
PlainDecoder::Expand expander_of(const std::shared_ptr<State>& state, auto decode) {
    return [state, decode](ByteView payload, Samples& sound) {
        decode(state.get(), sound.data(), payload.data(), count_of(payload));
    };
}

PlainDecoder::Expand expander_of(const Encoding& encoding) {
    switch (encoding.codec) {
        case Codec::g726_32:
        case Codec::g726_24:
            return expander_of(g726_state(encoding), g726_decode);
        case Codec::lpc:
            return expander_of(owned(lpc10_decode_init(nullptr, 1), lpc10_decode_free),
                               lpc10_decode);
        case Codec::l16:
            return [channels = encoding.channels](ByteView payload, Samples& sound) {
                FieldReader fields(payload);
                std::ranges::generate(sound, [&] {
                    const int left = fields.read<std::int16_t>();
                    return channels == 1 ? left : (left + fields.read<std::int16_t>()) / 2;
                });
            };
        default:
            return [expand = encoding.codec == Codec::pcmu ? ulaw_to_linear : alaw_to_linear](
                       ByteView payload, Samples& sound) {
                std::ranges::transform(payload, sound.begin(), expand);
            };
    }
}

}  // namespace

Encoder make_encoder(const Encoding& encoding) {
    switch (encoding.codec) {
        case Codec::g726_32:
        case Codec::g726_24:
            return encoder_of(g726_state(encoding), g726_encode);
        case Codec::lpc:
            return encoder_of(owned(lpc10_encode_init(nullptr, 1), lpc10_encode_free),
                              lpc10_encode);
        case Codec::l16:
            return l16_encoder(encoding.channels);
        case Codec::opus:
            return opus_encoder();
        default:
            return g711_encoder(encoding.codec == Codec::pcmu ? linear_to_ulaw : linear_to_alaw);
    }
}

std::size_t payload_for(const Encoding& encoding, Duration sound) {
    if (encoding.codec == Codec::opus) {
        return static_cast<std::size_t>(1.25 * opus_bits_per_second / 8 * in_seconds(sound));
    }
    const std::int64_t granule = encoding.granule();
    const Samples silence((encoding.rate.samples_in(sound) + granule - 1) / granule * granule);
    return make_encoder(encoding)(silence, 0).size();
}

std::int64_t samples_in_payload(const Encoding& encoding, ByteView payload) {
    const auto in_frames = [&](std::size_t bytes, std::size_t samples) {
        return static_cast<std::int64_t>(
            payload.size() % bytes == 0 ? payload.size() / bytes * samples : 0);
    };
    switch (encoding.codec) {
        case Codec::g726_32:
            return in_frames(1, 2);
        case Codec::g726_24:
            return in_frames(3, 8);
        case Codec::lpc:
            return in_frames(lpc_frame_bytes, LPC10_SAMPLES_PER_FRAME);
        case Codec::l16:
            return in_frames(2 * encoding.channels, 1);
        case Codec::opus:
            return std::max(opus_packet_get_nb_samples(payload.data(), count_of(payload), 48'000),
                            0);
        default:
            return in_frames(1, 1);
    }
}

std::unique_ptr<Decoder> Decoder::make(const Encoding& encoding) {
    if (encoding.codec == Codec::opus) {
        return std::make_unique<OpusPlayback>();
    }
    return std::make_unique<PlainDecoder>(encoding, expander_of(encoding));
}

}  // namespace hoplax::talk
