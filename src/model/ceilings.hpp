#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/marginal.hpp"

namespace qhl {

/// Cuts a prior to lower <= upper, as in T2 <= 2 T1.
struct Ceiling {
  /// A factor above 0 times a parameter, or the factor alone.
  struct Side {
    double factor = 1;
    std::optional<std::size_t> parameter;
  };
  Side lower;
  Side upper;
  std::string origin;  ///< For messages, with the rule: "job.toml:9: noise.t2: t2 <= 2 t1".
};

/// Narrows each marginal to the values that the ceilings leave possible, and refuses them if there
/// are none. No marginal under a ceiling may be `common`.
void narrow_to_ceilings(std::vector<Marginal>& marginals, const std::vector<Ceiling>& ceilings);

/// The free parameters that ceilings tie to each other. They must form trees, so that a root can be
/// drawn from its law with all the others integrated out, and then each child given its parent.
class TiedParameters {
 public:
  /// The marginals have been narrowed.
  TiedParameters(const std::vector<Marginal>& marginals, const std::vector<Ceiling>& ceilings);

  [[nodiscard]] bool empty() const { return nodes_.empty(); }
  /// The log of the chance that independent draws meet all ceilings, to about 1e-5 for each tree.
  [[nodiscard]] double log_share() const { return log_share_; }
  /// Overwrites the tied rows of a block, each from its own row of uniform numbers.
  void transform(const double* uniforms, double* block) const;
  /// Sets the log density of each particle that breaks a ceiling to -inf.
  void exclude(const double* block, double* row) const;
  /// As Prior::confine().
  void confine(double* block, std::span<const double> variances) const;

 private:
  struct Node {
    std::size_t parameter = 0;
    Marginal law;
    std::optional<std::size_t> parent;  // a node
    bool below = false;                 // whether its bound, ratio * parent, is an upper one
    double ratio = 1;
    // The law's mass, weighted by the chance that all descendants fit, up to each of evenly spaced
    // quantiles. It runs from 0 to 1.
    std::vector<double> mass = {0, 1};

    [[nodiscard]] Interval room(double parent_value) const;
    [[nodiscard]] double mass_below(double x) const;
    [[nodiscard]] double value_at(double share) const;
  };

  void weigh(std::size_t index, const std::vector<std::size_t>& children);
  [[nodiscard]] Interval room_in(const Node& node, const double* particle) const;

  std::vector<Node> nodes_;  // parents before their children
  double log_share_ = 0;
};

}  // namespace qhl
