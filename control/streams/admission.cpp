#include "control/streams/admission.hpp"

#include "dataplane/wire/option_growth.hpp"

namespace hoplax::streams {

Demand Demand::of(const Spec& spec, Family family, sched::Framing framing, unsigned tag) {
    const std::uint64_t on_wire = framing.wire_size(spec.packet_size + option_growth(family) + tag);
    const auto framed = [&](Rate rate) {
        return rate.bits_per_second * on_wire / spec.packet_size;
    };
    return {framed(spec.least), framed(spec.rate)};
}

bool Admission::admit(Demand demand) {
    if (capacity_ && demand.least > left().bits_per_second) {
        return false;
    }
    sum_ = {sum_.least + demand.least, sum_.most + capped(demand).most};
    ++streams_;
    return true;
}

void Admission::release(Demand demand) {
    sum_ = {sum_.least - demand.least, sum_.most - capped(demand).most};
    --streams_;
}

double Admission::level() const {
    if (!capacity_ || sum_.most <= capacity_->bits_per_second) {
        return 1;
    }
    return static_cast<double>(left().bits_per_second) /
           static_cast<double>(sum_.most - sum_.least);
}

Rate Admission::rate_at(double level, const Spec& spec, Demand demand) const {
    if (const Demand within = capped(demand); within != demand) {
        level *= static_cast<double>(within.most - demand.least) /
                 static_cast<double>(demand.most - demand.least);
    }
    const auto slack = static_cast<double>(spec.rate.bits_per_second - spec.least.bits_per_second);
    return {spec.least.bits_per_second + static_cast<std::uint64_t>(level * slack)};
}

Rate Admission::taken_at(double level) const {
    return {sum_.least +
            static_cast<std::uint64_t>(level * static_cast<double>(sum_.most - sum_.least))};
}

Demand Admission::capped(Demand demand) const {
    return {demand.least,
            capacity_ ? std::min(demand.most, capacity_->bits_per_second) : demand.most};
}

}  // namespace hoplax::streams
