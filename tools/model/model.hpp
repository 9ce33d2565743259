#pragma once

#include "tools/model/answer.hpp"
#include "tools/model/inputs.hpp"

/// The analytic models of `hoplax model`. docs/models.md says what each is good for.
namespace hoplax::model {

struct Model {
    /// Throws an InputError for a setting that is impossible, unstable or too large, and a Failure
    /// for a result that did not converge.
    Answer answer(const Inputs& inputs) const;

    std::string name;
    /// One sentence each.
    std::string question;
    std::string assumption;
    std::string example;
    std::vector<Parameter> parameters;
    Answer (*evaluate)(const Inputs&);
    /// How many packets are sent in one service time. 0 for a model of calls, which has no link.
    int packets_per_service = 1;
};

Model tandem_model();
Model runs_model();
Model periodic_model();
Model bursty_model();
Model trim_model();
Model shed_model();
Model peaked_queue_model();
Model peaked_loss_model();
Model admission_model();

const std::vector<Model>& all_models();

}  // namespace hoplax::model
