#include "likelihood/obvious.hpp"

#include <Eigen/Core>
#include <algorithm>
#include <set>

namespace qhl::test::obvious {
namespace {

using Matrix = Eigen::MatrixXcd;
using Symbol = Expression::Op;
constexpr Complex kI(0, 1);

Matrix kronecker(const Matrix& a, const Matrix& b) {
  Matrix result(a.rows() * b.rows(), a.cols() * b.cols());
  for (Eigen::Index i = 0; i < result.rows(); ++i) {
    for (Eigen::Index j = 0; j < result.cols(); ++j)
      result(i, j) = a(i / b.rows(), j / b.cols()) * b(i % b.rows(), j % b.cols());
  }
  return result;
}

Matrix tensor(const std::string& letters, const std::map<char, Matrix>& factors) {
  Matrix product{{1}};
  for (const char letter : letters) product = kronecker(product, factors.at(letter));
  return product;
}

Matrix pauli_matrix(const std::string& letters) {
  return tensor(letters, {{'I', Matrix{{1, 0}, {0, 1}}},
                          {'X', Matrix{{0, 1}, {1, 0}}},
                          {'Y', Matrix{{0, -kI}, {kI, 0}}},
                          {'Z', Matrix{{1, 0}, {0, -1}}}});
}

Matrix product_ket(const std::string& labels) {
  const double r = std::sqrt(0.5);
  const auto ket = [](Complex zero, Complex one) -> Matrix {
    return Matrix{{zero, one}}.transpose();
  };
  return tensor(labels, {{'0', ket(1, 0)},
                         {'1', ket(0, 1)},
                         {'+', ket(r, r)},
                         {'-', ket(r, -r)},
                         {'r', ket(r, kI * r)},
                         {'l', ket(r, -kI * r)}});
}

// exp(-i generator) state, by the Taylor series of the matrix exponential over short steps.
Matrix rotated(const Matrix& generator, Matrix state) {
  const int steps = 1 + static_cast<int>(generator.cwiseAbs().rowwise().sum().maxCoeff() / 2);
  for (int step = 0; step < steps; ++step) {
    Matrix term = state;
    for (int order = 1; order < 26; ++order) {
      term = generator * term * (-kI / static_cast<double>(steps * order));
      state += term;
    }
  }
  return state;
}

// One shot of an experiment, whose latents have been drawn.
class Shot {
 public:
  Shot(const Model& model, const Experiment& experiment, std::vector<double> x,
       std::vector<double> latents)
      : model_(&model),
        physics_(&model.physics),
        experiment_(&experiment),
        x_(std::move(x)),
        latents_(std::move(latents)),
        size_(Eigen::Index{1} << physics_->qubits) {}

  [[nodiscard]] double value(const Expression& formula, double time = 0) const {
    return formula.evaluate([&](Symbol kind, std::size_t index) {
      if (kind == Symbol::parameter) return x_.at(index);
      if (kind == Symbol::latent) return latents_.at(index);
      if (kind == Symbol::control) return control(model_->controls[index], time);
      return kind == Symbol::time ? time : experiment_->time;
    });
  }

  [[nodiscard]] Matrix matrix(const Generator& generator, double time = 0) const {
    Matrix sum = Matrix::Zero(size_, size_);
    for (const Summand& summand : generator) add(summand.op, value(summand.coefficient, time), sum);
    return sum;
  }

  [[nodiscard]] Matrix ket() const {
    const Amplitudes& amplitudes = experiment_->amplitudes;
    if (amplitudes.empty()) return product_ket(experiment_->prepare);
    return Eigen::Map<const Matrix>(amplitudes.data(), size_, 1);
  }

  [[nodiscard]] Matrix prepared() const {
    if (!experiment_->amplitudes.empty()) return ket() * ket().adjoint();
    Matrix rho{{1}};
    for (int q = 0; q < physics_->qubits; ++q) {
      const Matrix own = product_ket(experiment_->prepare.substr(q, 1));
      const double error = value(physics_->preparation_error[q].value);
      rho = kronecker(rho, (1 - 2 * error) * own * own.adjoint() + error * Matrix::Identity(2, 2));
    }
    return rho;
  }

  [[nodiscard]] Matrix transformed(const Generator& generator, const Matrix& rho) const {
    const Matrix unitary = rotated(matrix(generator), Matrix::Identity(size_, size_));
    return unitary * rho * unitary.adjoint();
  }

  [[nodiscard]] Matrix evolved(Matrix rho) const {
    const double end = experiment_->time + value(physics_->time_offset.value);
    double now = 0;
    for (const auto& [time, paulis] : experiment_->pauli_pulses) {
      rho = stepped(rho, now, std::min(time, end), true);
      now = std::min(time, end);
      rho = pauli_matrix(paulis) * rho * pauli_matrix(paulis);
    }
    return stepped(rho, now, end, true);
  }

  [[nodiscard]] Matrix undone(Matrix rho) const {
    double now = experiment_->time;
    const auto& pulses = experiment_->pauli_pulses;
    for (auto pulse = pulses.rbegin(); pulse != pulses.rend(); now = pulse++->time) {
      rho = pauli_matrix(pulse->paulis) * stepped(rho, now, pulse->time, false) *
            pauli_matrix(pulse->paulis);
    }
    return stepped(rho, now, 0, false);
  }

  [[nodiscard]] std::vector<double> measured(Matrix rho) const {
    const double r = std::sqrt(0.5);
    const double kept = (1 - value(physics_->depolarizing.value)) *
                        std::exp(-value(physics_->decay_rate.value) * experiment_->time);
    rho = kept * rho + (1 - kept) / static_cast<double>(size_) * Matrix::Identity(size_, size_);
    const auto misread = [&](int q) {
      const double up = value(physics_->readout_0to1[q].value);
      const double down = value(physics_->readout_1to0[q].value);
      return Matrix{{1 - up, down}, {up, 1 - down}};
    };
    Matrix chances;
    if (experiment_->measure == "echo") {
      const Complex returned = (ket().adjoint() * rho * ket())(0, 0);
      chances = misread(0) * Matrix{{returned, 1.0 - returned}}.transpose();
    } else {
      const Matrix rotation =
          tensor(experiment_->measure, {{'I', pauli_matrix("I")},
                                        {'Z', pauli_matrix("I")},
                                        {'X', Matrix{{r, r}, {r, -r}}},
                                        {'Y', Matrix{{r, -kI * r}, {r, kI * r}}}});
      Matrix reading{{1}};
      for (int q = 0; q < physics_->qubits; ++q)
        reading = kronecker(reading, experiment_->measure[q] == 'I' ? Matrix{{1, 1}} : misread(q));
      chances = reading * Matrix(Matrix(rotation * rho * rotation.adjoint()).diagonal());
    }
    std::vector<double> result;
    result.reserve(chances.rows());
    for (Eigen::Index k = 0; k < chances.rows(); ++k) result.push_back(chances(k, 0).real());
    return result;
  }

 private:
  [[nodiscard]] double control(const std::string& name, double time) const {
    const auto& [number, points] = experiment_->controls.at(name);
    if (points.empty()) return number;
    for (std::size_t k = 1; k < points.size(); ++k) {
      const auto [from, to] = std::pair(points[k - 1], points[k]);
      if (time >= from[0] && time < to[0])
        return std::lerp(from[1], to[1], (time - from[0]) / (to[0] - from[0]));
    }
    return time < points[0][0] ? points[0][1] : points.back()[1];
  }

  template <typename Sum>
  void add(const Sum& op, double coefficient, Matrix& sum) const {
    for (const auto& [pauli, weight] : op) {
      std::string letters(physics_->qubits, 'I');
      for (const auto& [qubit, axis] : pauli) letters[qubit] = axis;
      Matrix& known = paulis_[letters];
      if (known.size() == 0) known = pauli_matrix(letters);
      sum += Complex(coefficient * weight) * known;
    }
  }

  [[nodiscard]] Matrix rate_of_change(const Matrix& rho, double time, bool noisy) const {
    Matrix h = matrix(physics_->hamiltonian, time);
    if (noisy) h += matrix(physics_->stray, time);
    Matrix change = -kI * (h * rho - rho * h);
    for (std::size_t j = 0; noisy && j < physics_->jumps.size(); ++j) {
      Matrix l = Matrix::Zero(size_, size_);
      for (const Jump::Part& part : physics_->jumps[j].parts)
        add(part.op, value(part.coefficient, time), l);
      const Matrix loss = l.adjoint() * l;
      change += value(physics_->jumps[j].rate, time) *
                (l * rho * l.adjoint() - 0.5 * (loss * rho + rho * loss));
    }
    return change;
  }

  // No step straddles a point of a waveform, and none looks at one.
  [[nodiscard]] Matrix stepped(Matrix rho, double from, double to, bool noisy) const {
    constexpr double kStep = 0.005;
    constexpr double kInside = 1e-9;
    std::set<double> breaks = {from, to};
    for (const auto& entry : experiment_->controls) {
      for (const auto& point : entry.second.points) {
        if ((point[0] - from) * (point[0] - to) < 0) breaks.insert(point[0]);
      }
    }
    std::vector<double> ends(breaks.begin(), breaks.end());
    if (to < from) std::ranges::reverse(ends);
    for (std::size_t k = 1; k < ends.size(); ++k) {
      const int steps = 1 + static_cast<int>(std::abs(ends[k] - ends[k - 1]) / kStep);
      const double h = (ends[k] - ends[k - 1]) / steps;
      for (int step = 0; step < steps; ++step) {
        const double t = ends[k - 1] + h * step;
        const Matrix a = rate_of_change(rho, t + kInside * h, noisy);
        const Matrix b = rate_of_change(rho + h / 2 * a, t + h / 2, noisy);
        const Matrix c = rate_of_change(rho + h / 2 * b, t + h / 2, noisy);
        const Matrix d = rate_of_change(rho + h * c, t + (1 - kInside) * h, noisy);
        rho += h / 6 * (a + 2 * b + 2 * c + d);
      }
    }
    return rho;
  }

  const Model* model_;
  const Physics* physics_;
  const Experiment* experiment_;
  std::vector<double> x_;
  std::vector<double> latents_;
  Eigen::Index size_;
  mutable std::map<std::string, Matrix> paulis_;
};

// A normal law becomes a grid that is fine enough for phases that spread by up to 2 radians.
Latent as_choice(Latent law) {
  constexpr double kSpacing = 0.75;
  if (!law.choices.empty()) return law;
  for (int k = -8; k <= 8; ++k) {
    law.choices.push_back(law.mean + law.deviation * kSpacing * k);
    law.weights.push_back(kSpacing * std::exp(-std::pow(kSpacing * k, 2) / 2) /
                          std::sqrt(2 * M_PI));
  }
  return law;
}

}  // namespace

std::vector<double> probabilities(const Model& model, const Experiment& experiment,
                                  const std::vector<double>& x) {
  const Physics& physics = model.physics;
  const Shot shot(model, experiment, x, {});
  const double time = experiment.time + shot.value(physics.time_offset.value);
  Matrix state = rotated(shot.matrix(physics.hamiltonian) * time, shot.ket());
  if (!experiment.inversion.empty()) {
    const Shot guess(model, experiment, experiment.inversion, {});
    state = rotated(guess.matrix(physics.hamiltonian) * -experiment.time, state);
  }
  return shot.measured(state * state.adjoint());
}

std::vector<double> open_probabilities(const Model& model, const Experiment& experiment,
                                       const std::vector<double>& x) {
  std::vector<std::pair<double, std::vector<double>>> draws = {{1, {}}};
  std::vector<double> means;
  for (const Latent& latent : model.physics.latents) {
    const Latent law = as_choice(latent);
    means.push_back(0);
    const auto shorter = std::exchange(draws, {});
    for (std::size_t k = 0; k < law.choices.size(); ++k) {
      means.back() += law.weights[k] * law.choices[k];
      for (auto [weight, values] : shorter) {
        values.push_back(law.choices[k]);
        draws.emplace_back(weight * law.weights[k], values);
      }
    }
  }
  const Shot guess(model, experiment, experiment.inversion, means);
  std::vector<double> sum(std::size_t{1} << outcome_width(experiment.measure));
  for (const auto& [weight, latents] : draws) {
    const Shot shot(model, experiment, x, latents);
    Matrix rho = shot.evolved(shot.transformed(model.physics.before, shot.prepared()));
    if (!experiment.inversion.empty()) rho = guess.undone(rho);
    const std::vector<double> chances = shot.measured(shot.transformed(model.physics.after, rho));
    for (std::size_t k = 0; k < sum.size(); ++k) sum[k] += weight * chances[k];
  }
  return sum;
}

}  // namespace qhl::test::obvious
