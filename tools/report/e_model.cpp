#include "tools/report/e_model.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace hoplax::e_model {
namespace {

using namespace std::chrono_literals;
using std::exp;
using std::log10;
using std::pow;
using std::sqrt;

/// G.711 with concealment, and G.729A with silence detection.
constexpr auto codecs = std::to_array<Codec>({
    {"pcmu", 0, 25.1, 0ms},
    {"pcma", 0, 25.1, 0ms},
    {"g729", 11, 19, 5ms},
});

// The defaults of G.107's table of parameters, in dB, under its names.
constexpr double slr = 8;
constexpr double rlr = 2;
constexpr double olr = slr + rlr;
constexpr double stmr = 15;
constexpr double lstr = 18;
constexpr double ds = 3;
constexpr double telr = 65;
constexpr double wepl = 110;
constexpr double nc = -70;
constexpr double nfor = -64;
constexpr double ps = 35;
constexpr double pr = 35;

double power(double decibels) {
    return pow(10, decibels / 10);
}

/// Near 1 for a small `x`, and near `x` for a large one.
double knee(double x, double sharpness) {
    return pow(1 + pow(x, sharpness), 1 / sharpness);
}

/// No: the circuit's noise, both rooms' and the floor, together.
double noise() {
    const double nos = ps - slr - ds - 100 + 0.004 * pow(ps - olr - ds - 14, 2);
    const double pre = pr + 10 * log10(1 + power(10 - lstr));
    const double nor = rlr - 121 + pre + 0.008 * pow(pre - 35, 2);
    return 10 * log10(power(nc) + power(nos) + power(nor) + power(nfor + rlr));
}

/// Is: loudness, sidetone, and one unit of quantising distortion.
double simultaneous(double ro, double t) {
    const double xolr = olr + 0.2 * (64 + noise() - rlr);
    const double iolr = 20 * (knee(xolr / 8, 8) - xolr / 8);
    const double stmro = -10 * log10(power(-stmr) + exp(-t / 4) * power(-telr));
    const double ist = 12 * knee((stmro - 13) / 6, 8) - 28 * knee((stmro + 1) / 19.4, 35) -
                       13 * knee((stmro - 3) / 33, 13) + 29;
    const double q = 37;
    const double g = 1.07 + 0.258 * q + 0.0602 * q * q;
    const double y = (ro - 100) / 15 + 46 / 8.4 - g / 9;
    const double z = 46.0 / 30 - g / 40;
    return iolr + ist + 15 * log10(1 + pow(10, y) + pow(10, z));
}

/// Id: the talker's echo, the listener's echo, and the delay itself.
double delayed(double ro, double t) {
    const double terv = telr - 40 * log10((1 + t / 10) / (1 + t / 150)) + 6 * exp(-0.3 * t * t);
    const double talker = -1.5 * (noise() - rlr) - (80 + 2.5 * (terv - 14));
    const double idte = (talker / 2 + sqrt(talker * talker / 4 + 100) - 1) * (1 - exp(-t));
    const double listener = ro - 10.5 * (wepl + 7) * pow(2 * t + 1, -0.25);
    const double idle = listener / 2 + sqrt(listener * listener / 4 + 169);
    const double x = std::log2(std::max(t, 100.0) / 100);
    return idte + idle + 25 * (knee(x, 6) - 3 * knee(x / 3, 6) + 2);
}

/// Ie,eff. Heavy loss in long runs is beyond the formula, which would pass its own limit.
double equipment(const Codec& codec, const Conditions& conditions) {
    const double ppl = 100 * conditions.loss;
    const double share = ppl / (ppl / conditions.burst_ratio + codec.loss_robustness);
    return codec.impairment + (95 - codec.impairment) * std::min(share, 1.0);
}

}  // namespace

const Codec* Codec::find(std::string_view name) {
    const auto* found = std::ranges::find(codecs, name, &Codec::name);
    return found != codecs.end() ? found : nullptr;
}

std::string Codec::parse_name(std::string_view text) {
    std::array<std::string_view, codecs.size()> names;
    std::ranges::transform(codecs, names.begin(), &Codec::name);
    return std::string(names.at(parse_choice(text, names)));
}

double rating(const Codec& codec, const Conditions& conditions) {
    const double ro = 15 - 1.5 * (slr + noise());
    const double t = conditions.mouth_to_ear_ms;
    return ro - simultaneous(ro, t) - delayed(ro, t) - equipment(codec, conditions);
}

double mos_of(double rating) {
    const double r = std::clamp(rating, 0.0, 100.0);
    return std::max(1.0, 1 + 0.035 * r + r * (r - 60) * (100 - r) * 7e-6);
}

}  // namespace hoplax::e_model
