#pragma once

#include <memory>

#include "smc/engine.hpp"

namespace qhl {

/// Why a posterior has not converged.
enum class Doubt : std::uint8_t {
  none,
  unfinished,  ///< Some data are not yet in it.
  search,      ///< Independent searches found different peaks.
  crowded,     ///< It has more peaks than a search can list.
  evidence,    ///< Independent rounds of sampling gave different evidences, or rough ones.
  mixing,      ///< The moves hardly mixed the particles.
  local,       ///< See LocalState::doubt.
};

/// Sequential Monte Carlo over a growing list of records, one stage at a time. A stage brings in
/// some data, or a fraction of them if the whole would collapse the weights; it then resamples and
/// moves the particles if the weights call for it. The setup chooses the Engine that does so. Calls
/// that change it are collective.
class Sampler {
 public:
  Sampler(SamplerSetup setup, const Communicator& ranks);
  Sampler(const Sampler&) = delete;
  Sampler& operator=(const Sampler&) = delete;

  void add(Record record) { population_.records.push_back(std::move(record)); }
  /// Whether some data are not yet wholly in the posterior.
  [[nodiscard]] bool pending() const { return population_.pending() || state().stage; }
  /// One stage; or a part of a long one, and then it returns false. Throws Fault::impossible_data,
  /// and changes nothing, if no particle can explain a record.
  bool advance();
  /// Starts again from the prior, with the likelihood held at its square root until all records
  /// are in. This keeps alive the small modes that the first pass lost. Only if calibrated().
  void start_over();

  /// Whether the particles follow the exact posterior, which Liu-West moves only approximate.
  [[nodiscard]] bool calibrated() const { return engine_->calibrated(); }
  /// Whether they are the independent draws of a local fit.
  [[nodiscard]] bool local() const { return population_.setup.likelihood.local; }
  /// Whether they follow a device that drifts.
  [[nodiscard]] bool tracks() const { return population_.setup.smc.tracks(); }
  [[nodiscard]] bool drifts(std::size_t parameter) const {
    return tracks() && population_.setup.smc.drift[parameter] > 0;
  }
  /// Whether one hypothesis gives all records a likelihood, which tests can then compare.
  [[nodiscard]] bool has_likelihood_ratios() const { return !local() && !tracks(); }
  /// Where the particles will have drifted to by the next record. Only if tracks().
  [[nodiscard]] Cloud cloud_ahead() const;
  [[nodiscard]] const Cloud& cloud() const { return population_.cloud; }
  [[nodiscard]] const std::vector<Record>& records() const { return population_.records; }
  [[nodiscard]] const Likelihood& likelihood() const { return population_.likelihood(); }
  [[nodiscard]] const SamplerState& state() const { return population_.state; }
  [[nodiscard]] const Moments& moments() const { return state().moments; }
  /// The standard error of the log evidence, if the moves mix.
  [[nodiscard]] double evidence_error() const;
  [[nodiscard]] Doubt doubt() const;
  [[nodiscard]] bool converged() const { return doubt() == Doubt::none; }
  /// Heaviest first. Collective.
  [[nodiscard]] std::vector<Mode> modes(RandomKey key) const;
  /// What a stage under way keeps for each particle; null if there is nothing.
  [[nodiscard]] const Cloud* notes() const {
    return population_.notes ? &*population_.notes : nullptr;
  }

  /// Takes up a saved state; the caller fills the returned cloud.
  Cloud& restore(SamplerState state, std::vector<Record> records);
  /// After restore(), if notes were saved; the caller fills them too.
  Cloud& restore_notes(std::size_t rows);

 private:
  Population population_;
  std::unique_ptr<Engine> engine_;
};

}  // namespace qhl
