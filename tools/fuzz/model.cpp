// The tables [model], [prior], [noise] and [device] are refused, or give a model whose formulas are
// finite at a draw from the prior, in an experiment that check_ranges() accepts.
// Sources: model/*.cpp base/statistics.cpp io/job/document.cpp io/job/source_text.cpp
// Sources: io/job/names.cpp io/job/scope.cpp io/job/noise_table.cpp io/job/generator_tables.cpp
// Sources: io/job/model_tables.cpp io/job/inquiry_tables.cpp io/job/joint_prior.cpp
// Sources: base/linear_algebra.cpp base/rows.cpp base/random_rows.cpp
#include <cstdint>
#include <cstdlib>

#include "io/job/model_tables.hpp"
#include "model/ranges.hpp"
#include "support.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using Op = qhl::Expression::Op;
  constexpr double kSetting = 0.5;  // of the time and of each control
  qhl::Model model;
  const bool accepted = fuzz::is_accepted([&] {
    // With a fixed number of qubits, since hundreds of them are slow under the sanitizers.
    const qhl::Document document(
        {"job.toml", {bytes, bytes + size}, "", {{"model.qubits", "3", "the fuzzer"}}});
    qhl::JobSpec job;
    qhl::read_model(document.root(), job);
    model = job.model;
    qhl::Experiment experiment;
    experiment.time = kSetting;
    for (const std::string& name : model.controls) experiment.controls[name] = {kSetting};
    qhl::check_ranges(model, experiment);
  });
  if (!accepted) return 0;
  const std::vector<double> x = model.prior.draw(qhl::RandomKey(1));
  if (x.size() != model.parameters.size()) std::abort();
  for (const qhl::Requirement& requirement : qhl::requirements_of(model.physics)) {
    const double value = requirement.value.evaluate([&](Op kind, std::size_t index) {
      if (kind != Op::latent) return kind == Op::parameter ? x.at(index) : kSetting;
      const qhl::Latent& latent = model.physics.latents.at(index);
      return latent.choices.empty() ? latent.mean : latent.choices[0];
    });
    if (!std::isfinite(value)) std::abort();
  }
  return 0;
}
