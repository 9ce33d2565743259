// Schulzrinne's thesis, 6.3: on-off sources that share a buffer. The chain's state is the packets
// that wait and the sources that are on.

#include "os/error.hpp"
#include "tools/model/batches.hpp"
#include "tools/model/markov.hpp"
#include "tools/model/model.hpp"

namespace hoplax::model {
namespace {

struct Bursty {
    /// How the number of sources that are on changes in a slot.
    Matrix switching(int sources) const {
        Matrix moves = Matrix::Zero(sources + 1, sources + 1);
        for (int on = 0; on <= sources; ++on) {
            const Batches stop = Batches::binomial(on, turn_off);
            const Batches start = Batches::binomial(sources - on, turn_on);
            for (int stopped = 0; stopped <= on; ++stopped) {
                for (int started = 0; started < start.size(); ++started) {
                    moves(on, on - stopped + started) +=
                        stop.exactly(stopped) * start.exactly(started);
                }
            }
        }
        return moves;
    }

    Matrix chain(int sources) const {
        const Matrix switches = switching(sources);
        const int width = sources + 1;
        Matrix moves = Matrix::Zero((buffer + 1) * width, (buffer + 1) * width);
        for (int on = 0; on <= sources; ++on) {
            const Batches batches = Batches::binomial(on, rate);
            for (int waiting = 0; waiting <= buffer; ++waiting) {
                Vector next = Vector::Zero(buffer + 1);
                for (int batch = 0; batch <= on; ++batch) {
                    next(std::clamp(waiting + batch - servers, 0, buffer)) +=
                        batches.exactly(batch);
                }
                for (int left = std::max(waiting - servers, 0);
                     left <= std::min(waiting + on, buffer); ++left) {
                    moves.row(waiting * width + on).segment(left * width, width) =
                        next(left) * switches.row(on);
                }
            }
        }
        return moves;
    }

    /// How likely one source's packet is lost, by the state of the queue and of the `others`. It
    /// has a random place in its batch.
    Vector fate(int others) const {
        Vector lost = Vector::Zero((buffer + 1) * (others + 1));
        for (int on = 0; on <= others; ++on) {
            const Batches batches = Batches::binomial(on, rate);
            for (int waiting = 0; waiting <= buffer; ++waiting) {
                const int room = buffer + servers - waiting;
                for (int batch = room; batch <= on; ++batch) {
                    lost(waiting * (others + 1) + on) +=
                        batches.exactly(batch) * (batch + 1 - room) / (batch + 1);
                }
            }
        }
        return lost;
    }

    /// The fate of a source's next packet, by the state in the slot after its last. The thesis sums
    /// over the gap between the two. Its generating function is a ratio of polynomials, so the sum
    /// is that ratio of the others' transition matrix, and takes two linear systems.
    Vector fate_of_next(int others, const Vector& fate) const {
        const Matrix moves = chain(others);
        const double stays_silent = (1 - rate) * (1 - turn_off);
        const double middle = (stays_silent + 1 - turn_on) / 2;
        const double spread =
            std::sqrt(std::pow(middle - stays_silent, 2) + (1 - rate) * turn_off * turn_on);
        // 1 - root, for the two roots of the denominator. Their product is rate * turn_on.
        const double far = 1 - middle + spread;
        Vector sum = rate * ((1 - turn_off) * fate - (1 - turn_off - turn_on) * (moves * fate));
        for (const double gap : {far, rate * turn_on / far}) {
            sum = total_reward((1 - gap) * moves, Vector::Constant(sum.size(), gap), sum);
        }
        return sum;
    }

    double rate;
    double turn_off;
    double turn_on;
    int buffer;
    int servers;
};

void check_bursty(const Bursty& bursty, int sources) {
    constexpr int most_states = 6000;
    const double states = (bursty.buffer + 1.0) * (sources + 1);
    const double band = std::min((bursty.servers + 1.0) * (sources + 1), states);
    if (states > most_states || states * states * band > 2e10) {
        throw InputError(
            "{} sources and a buffer of {} make {:.0f} states; the limit is {}, and less with "
            "hundreds of sources or many servers",
            sources, bursty.buffer, states, most_states);
    }
    if (bursty.turn_on == 1 && bursty.turn_off == 1) {
        throw InputError(
            "sources that switch in every slot keep their first phase, so there is no one answer");
    }
}

Answer evaluate_bursty(const Inputs& inputs) {
    const int sources = inputs.count("sources");
    const Bursty bursty{inputs.number("rate"), inputs.number("turn-off"), inputs.number("turn-on"),
                        inputs.count("buffer"), inputs.count("servers")};
    check_bursty(bursty, sources);
    const Vector states = stationary(bursty.chain(sources));
    const Vector fate = bursty.fate(sources - 1);
    const double offered =
        sources * bursty.rate * bursty.turn_on / (bursty.turn_on + bursty.turn_off);
    // Losses per slot, by how many of the other sources are on.
    Vector losses = Vector::Zero(sources);
    std::vector<double> queue;
    double mean_queue = 0;
    for (int waiting = 0; waiting <= bursty.buffer; ++waiting) {
        const auto level = states.segment(waiting * (sources + 1), sources + 1);
        for (int on = 1; on <= sources; ++on) {
            losses(on - 1) += level(on) * on * bursty.rate * fate(waiting * sources + on - 1);
        }
        queue.push_back(level.sum());
        mean_queue += waiting * level.sum();
    }

    Answer answer;
    const double loss = losses.sum() / offered;
    answer.probability("loss", loss);
    if (loss >= negligible) {
        // A loss leaves the buffer full.
        const Vector next = bursty.fate_of_next(sources - 1, fate).tail(sources);
        answer.loss_runs(loss, losses.dot(bursty.switching(sources - 1) * next) / losses.sum());
    } else {
        answer.notes.emplace_back("nothing is lost here, so there is no conditional loss");
    }
    answer.number("load", offered / bursty.servers);
    answer.time("mean_wait", mean_queue / (offered * (1 - loss)));
    answer.counts("queue_distribution", queue);
    if (bursty.servers == 1) {
        answer.port_keys = {{"limit", std::to_string(bursty.buffer + 1)}};
    }
    return answer;
}

}  // namespace

Model bursty_model() {
    return {
        "bursty",
        "How many on-off sources, such as calls, can share a buffer, and how often does one lose "
        "two packets in a row?",
        "It assumes like and independent sources with geometric on and off times, packets of one "
        "size, and a FIFO queue in slots.",
        "--sources 55 --rate 0.04167 --turn-off 0.002145 --turn-on 0.001162 --buffer 3",
        {Parameter::count("sources", 1, 1000, "The sources"),
         Parameter::rate("rate", 1e-9, 1, "The chance that a source that is on sends in a slot"),
         Parameter::rate("turn-off", 0, 1, "The chance that it turns off in a slot"),
         Parameter::rate("turn-on", 1e-12, 1, "The chance that a source that is off turns on"),
         Parameter::count("buffer", 0, 2999, "The packets that can wait, without those being sent"),
         Parameter::count("servers", 1, 1000, "The packets sent in a slot").or_else("1")},
        evaluate_bursty};
}

}  // namespace hoplax::model
