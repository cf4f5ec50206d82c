"""The same work as qhl's, written as well as we can for QInfer, NumPy and QuTiP."""

import functools
import itertools
import operator
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    import qinfer
    import qutip

Array = Any
Likelihood = Callable[[int, Array], Array]


def line_likelihood(qubits: int) -> tuple[Likelihood, Callable[[Array], int]]:
    """An outcome is the set of flipped edges, and its probability a product over edges."""
    places = np.arange(qubits - 1)

    def likelihood(outcome: int, angles: Array) -> Array:
        angles += np.where(outcome >> places & 1, 0, np.pi / 2)
        return np.sin(angles, out=angles).prod(axis=1) ** 2

    def draw(angles: Array) -> int:
        return int((np.random.random(qubits - 1) < np.sin(angles) ** 2) @ (1 << places))

    return likelihood, draw


def complete_likelihood(qubits: int) -> tuple[Likelihood, Callable[[Array], int]]:
    """A Walsh transform of the phases, over the half of the states that symmetry leaves."""
    spins = np.array([(1, *rest) for rest in itertools.product((1, -1), repeat=qubits - 1)])
    pairs = itertools.combinations(range(qubits), 2)
    energies = np.array([spins[:, i] * spins[:, j] for i, j in pairs], dtype=float)
    walsh = functools.reduce(np.kron, [np.array([[0.5, 0.5], [0.5, -0.5]])] * (qubits - 1))

    def likelihood(outcome: int, angles: Array) -> Array:
        phases = angles @ energies
        return (np.cos(phases) @ walsh[outcome]) ** 2 + (np.sin(phases) @ walsh[outcome]) ** 2

    def draw(angles: Array) -> int:
        chances = np.abs(walsh @ np.exp(-1j * angles @ energies)) ** 2
        return int(np.random.choice(len(chances), p=chances / chances.sum()))

    return likelihood, draw


class Ising(qinfer.Model):  # type: ignore[misc]
    """IQLE on an Ising model, for QInfer."""

    is_n_outcomes_constant = True

    def __init__(self, dimension: int, likelihood: Likelihood) -> None:
        self._dimension = dimension
        self._likelihood = likelihood
        super().__init__()

    @property
    def n_modelparams(self) -> int:
        return self._dimension

    @property
    def expparams_dtype(self) -> list[Any]:
        return [("t", float), ("x", float, (self._dimension,))]

    def n_outcomes(self, expparams: Array) -> int:
        return 1 << self._dimension

    def domain(self, expparams: Array) -> Any:
        return qinfer.IntegerDomain(0, self.n_outcomes(expparams) - 1)

    def simulate_experiment(self, *_: Array) -> Array:
        raise NotImplementedError("outcomes are drawn directly, which is faster")

    def are_models_valid(self, modelparams: Array) -> Array:
        return np.ones(len(modelparams), dtype=bool)

    def likelihood(self, outcomes: Array, modelparams: Array, expparams: Array) -> Array:
        angles = (modelparams - expparams["x"][0]) * expparams["t"][0]
        return self._likelihood(int(outcomes[0]), angles)[np.newaxis, :, np.newaxis]


def run_qinfer(
    graph: str, qubits: int, experiments: int, seed: int, goal: float = 0
) -> tuple[float, float]:
    """The paper's algorithm with 20,000 particles, until the loss is below `goal`.

    Returns the seconds and the final loss.
    """
    np.random.seed(seed)
    line = graph == "line"
    dimension = qubits - 1 if line else qubits * (qubits - 1) // 2
    likelihood, draw = (line_likelihood if line else complete_likelihood)(qubits)
    model = Ising(dimension, likelihood)
    prior = qinfer.UniformDistribution([[-0.5, 0.5]] * dimension)
    truth = prior.sample()[0]
    start = time.perf_counter()
    updater = qinfer.SMCUpdater(model, 20_000, prior, resampler=qinfer.LiuWestResampler(a=0.9))
    loss = np.inf
    for _ in range(experiments):
        first, second = updater.sample(2)
        while np.array_equal(first, second):
            (second,) = updater.sample(1)
        duration = 1 / np.linalg.norm(first - second)
        experiment = np.array([(duration, first)], dtype=model.expparams_dtype)
        updater.update(draw((truth - first) * duration), experiment)
        loss = float(np.sum((updater.est_mean() - truth) ** 2))
        if loss < goal:
            break
    return time.perf_counter() - start, loss


class TransverseIsing:
    """Likelihoods of IQLE on a transverse-field line, keeping eigensystems until particles move."""

    def __init__(self, qubits: int) -> None:
        def term(factors: dict[int, Any]) -> Any:
            return qutip.tensor([factors.get(q, qutip.qeye(2)) for q in range(qubits)])

        couplings = [term({q: qutip.sigmaz(), q + 1: qutip.sigmaz()}) for q in range(qubits - 1)]
        self.terms = couplings + [term({q: qutip.sigmax()}) for q in range(qubits)]
        self.matrices = np.array([each.full().real for each in self.terms])
        hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
        self.basis = functools.reduce(np.kron, [hadamard] * qubits)

    def diagonalise_with_numpy(self, particles: Array) -> tuple[Array, Array]:
        values, vectors = np.linalg.eigh(np.tensordot(particles, self.matrices, 1))
        return values, vectors

    def diagonalise_with_qutip(self, particles: Array) -> tuple[Array, Array]:
        systems = [
            functools.reduce(operator.add, map(operator.mul, self.terms, particle)).eigenstates()
            for particle in particles
        ]
        vectors = [np.hstack([state.full() for state in states]) for _, states in systems]
        return np.array([values for values, _ in systems]), np.array(vectors)

    def evaluate(
        self,
        diagonalise: Callable[[Array], tuple[Array, Array]],
        particles: Array,
        experiments: list[tuple[float, Array, int, bool]],
    ) -> Array:
        """An experiment is its time, inversion, outcome, and whether the particles moved before it.

        Returns the likelihoods of the last one.
        """
        for duration, inversion, outcome, moved in experiments:
            if moved:
                values, vectors = diagonalise(particles)
                # One matrix product for all particles, with each eigenvector as a row.
                rows = np.ascontiguousarray(vectors.transpose(0, 2, 1)).reshape(-1, len(self.basis))
                initial = (rows.conj() @ self.basis[0]).reshape(values.shape)
            (energies,), (states,) = self.diagonalise_with_numpy(inversion[np.newaxis])
            bra = states @ (np.exp(1j * energies * duration) * (self.basis[outcome] @ states))
            final = (rows @ bra.real + 1j * (rows @ bra.imag)).reshape(values.shape)
            result = np.abs((final * initial * np.exp(-1j * duration * values)).sum(axis=1)) ** 2
        return result
