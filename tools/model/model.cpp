#include "tools/model/model.hpp"

#include <xmmintrin.h>

#include <cmath>

#include "os/error.hpp"

namespace hoplax::model {
namespace {

/// The far corners of a chain have probabilities below 1e-308, and on those the processor would be
/// a hundred times slower.
class FlushToZero {
public:
    FlushToZero() { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
    FlushToZero(const FlushToZero&) = delete;
    FlushToZero& operator=(const FlushToZero&) = delete;
    ~FlushToZero() { _mm_setcsr(former_); }

private:
    unsigned former_ = _mm_getcsr();
};

}  // namespace

Answer Model::answer(const Inputs& inputs) const {
    const FlushToZero guard;
    Answer result = evaluate(inputs);
    inputs.refuse_unread();
    for (const Figure& figure : result.figures) {
        if (!std::isfinite(figure.value)) {
            throw Failure("{} is beyond the range of the arithmetic at this setting", figure.key);
        }
    }
    return result;
}

const std::vector<Model>& all_models() {
    static const std::vector<Model> models{
        tandem_model(), runs_model(),         periodic_model(),    bursty_model(),   trim_model(),
        shed_model(),   peaked_queue_model(), peaked_loss_model(), admission_model()};
    return models;
}

}  // namespace hoplax::model
