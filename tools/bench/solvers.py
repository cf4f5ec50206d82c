"""Times qhl's open and driven kernels beside QuTiP and dynamiqs, at equal accuracy.

Each method runs at the loosest of its tolerances that keeps every probability within 1e-6 of a
tight solution. A peer's time is that of its fastest method, without its compilation.
"""

import argparse
import json
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import dynamiqs
import jax
import numpy as np
import qutip
from solver_problems import PROBLEMS, Problem

ACCURACY = 1e-6
TOLERANCES = [10 ** (-k / 2) for k in range(9, 24)]
CHECKED = 2  # hypotheses on which a peer's accuracy is judged
OWN_CHECKED = 64  # and qhl's, against its own tight solution once that agrees with QuTiP's

# From hypotheses and a tolerance to the seconds taken and the probabilities.
Method = Callable[[Any, float], tuple[float, Any]]


def with_qhl(program: str, problem: Problem, xs: Any, tolerance: float) -> tuple[float, Any]:
    with tempfile.TemporaryDirectory() as name:
        job, plan, hypotheses, out = (Path(name) / file for file in "abcd")
        job.write_text(problem.job)
        plan.write_text(json.dumps(problem.plan()))
        xs.tofile(hypotheses)
        words = [program, job, plan, hypotheses, tolerance, out]
        seconds = float(subprocess.check_output([str(word) for word in words]))
        return seconds, np.fromfile(out).reshape(len(xs), -1)


def with_qutip(method: str, problem: Problem, xs: Any, tolerance: float) -> tuple[float, Any]:
    """One hypothesis at a time, with the waveform as a compiled, linearly interpolated array."""

    def sparse(matrix: Any) -> Any:
        return qutip.Qobj(matrix).to("csr")

    lift = qutip.liouvillian if problem.jumps else lambda operator: operator
    steady = [(value, lift(sparse(matrix))) for value, matrix in problem.steady]
    steady += [
        (lambda x, root=root: root(x) ** 2, qutip.lindblad_dissipator(sparse(matrix)))
        for root, matrix in problem.jumps
    ]
    if problem.drive:
        times, values = np.transpose(problem.waveform)
        envelope = qutip.coefficient(values.astype(complex), tlist=times, order=1)
        drive = lift(sparse(problem.drive[1]))
    state = qutip.basis(len(problem.steady[0][1]), problem.start)
    options = {"method": method, "progress_bar": False, "normalize_output": False}
    if method != "diag":
        options |= {"atol": tolerance, "rtol": tolerance, "nsteps": 10**7}
    solver = qutip.MESolver if problem.jumps else qutip.SESolver
    start = time.perf_counter()
    chances = []
    for x in xs:
        generator = sum(float(value(x)) * operator for value, operator in steady)
        if problem.drive:
            generator = qutip.QobjEvo([generator, [problem.drive[0](x) * drive, envelope]])
        states = solver(generator, options=options).run(state, [0, *problem.times]).states[1:]
        chances.append([s.diag().real if s.isoper else abs(s.full()[:, 0]) ** 2 for s in states])
    return time.perf_counter() - start, np.reshape(chances, (len(xs), -1))


def with_dynamiqs(method: str, layout: Any, problem: Problem) -> Method:
    """All hypotheses in one vectorised call, which is compiled once for each number of them."""

    def operator(part: tuple[Any, Any], x: Any) -> Any:
        return part[0](x) * matrices[id(part[1])]

    parts = [*problem.steady, *problem.jumps, *([problem.drive] if problem.drive else [])]
    matrices = {id(matrix): dynamiqs.asqarray(matrix, layout=layout) for _, matrix in parts}
    state = dynamiqs.basis(len(problem.steady[0][1]), problem.start)

    def solve(x: Any, tolerance: Any) -> Any:
        settings = {
            "method": getattr(dynamiqs.method, method)(rtol=tolerance, atol=tolerance),
            "progress_meter": False,
            "t0": 0.0,
        }
        h = operator(problem.steady[0], x)
        for part in problem.steady[1:]:
            h = h + operator(part, x)
        if problem.drive:
            times, values = jax.numpy.array(problem.waveform).T
            h = h + dynamiqs.modulated(
                lambda t: jax.numpy.interp(t, times, values),
                operator(problem.drive, x),
                discontinuity_ts=times,
            )
        saved = jax.numpy.array(problem.times)
        if not problem.jumps:
            return abs(dynamiqs.sesolve(h, state, saved, **settings).states.to_jax()) ** 2
        jumps = [operator(part, x) for part in problem.jumps]
        states = dynamiqs.mesolve(h, jumps, state, saved, **settings).states.to_jax()
        return jax.numpy.diagonal(states, axis1=-2, axis2=-1).real

    compiled: dict[int, Any] = {}

    def run(xs: Any, tolerance: float) -> tuple[float, Any]:
        if len(xs) not in compiled:
            batched = jax.jit(jax.vmap(solve, in_axes=(0, None)))
            compiled[len(xs)] = batched.lower(xs, tolerance).compile()
        start = time.perf_counter()
        chances = np.asarray(compiled[len(xs)](xs, tolerance))
        return time.perf_counter() - start, chances.reshape(len(xs), -1)

    return run


def loosest(method: Method, xs: Any, exact: Any) -> tuple[float, float]:
    """The tolerance, by bisection, and the error that it leaves."""
    low, high, error = 0, len(TOLERANCES), np.inf
    while low < high:
        middle = (low + high) // 2
        try:
            found = abs(method(xs, TOLERANCES[middle])[1] - exact).max()
        except qutip.IntegratorException:
            found = np.inf
        if found <= ACCURACY:
            high, error = middle, found
        else:
            low = middle + 1
    return TOLERANCES[min(high, len(TOLERANCES) - 1)], error


def peers_of(problem: Problem) -> dict[str, dict[str, Method]]:
    steady = not problem.drive
    return {
        "QuTiP": {
            name: partial(with_qutip, name, problem)
            for name in ["adams", "vern7", "vern9", "dop853", *["diag"] * steady]
        },
        "dynamiqs": {
            f"{name}, {layout}": with_dynamiqs(name, layout, problem)
            for name in ["Tsit5", "Dopri8"]
            for layout in [dynamiqs.dia, *[dynamiqs.dense] * (len(problem.steady[0][1]) <= 8)]
        },
    }


def time_on_all(method: Method, xs: Any, tolerance: float, budget: float) -> float:
    """From batches of a few or of as many as the budget allows, whichever serves it better."""
    seconds = method(xs[:CHECKED], tolerance)[0]
    count = min(len(xs), CHECKED * 2 ** max(0, int(np.log2(budget / seconds))))
    rate = method(xs[:count], tolerance)[0] / count if count > CHECKED else np.inf
    return min(rate, seconds / CHECKED) * len(xs)


def compare(problem: Problem, arguments: argparse.Namespace) -> str:
    xs = problem.hypotheses(arguments.hypotheses)
    exact = with_qutip("vern9", problem, xs[:CHECKED], 1e-13)[1]
    ours = partial(with_qhl, arguments.program, problem)
    tight = ours(xs[:OWN_CHECKED], 1e-10)[1]
    if abs(tight[:CHECKED] - exact).max() > ACCURACY / 10:
        raise SystemExit(f"{problem.name}: qhl and QuTiP disagree")
    tolerance = loosest(ours, xs[:OWN_CHECKED], tight)[0]
    seconds = statistics.median(ours(xs, tolerance)[0] for _ in range(3))
    fastest = {}
    for peer, methods in peers_of(problem).items():
        times = {}
        for name, method in methods.items():
            tolerance, error = loosest(method, xs[:CHECKED], exact)
            if error <= ACCURACY:
                times[name] = time_on_all(method, xs, tolerance, arguments.budget)
        fastest[peer] = min(((value, name) for name, value in times.items()), default=(np.inf, "-"))
    cells = [f"{value:.3g} s ({name})" for value, name in fastest.values()]
    ratio = min(fastest.values())[0] / seconds
    return f"| {problem.name} | {ratio:.3g} | {seconds:.3g} s | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", help="qhl_likelihoods")
    parser.add_argument("--only", nargs="+", choices=list(PROBLEMS), default=list(PROBLEMS))
    parser.add_argument("--hypotheses", type=int, default=1000)
    parser.add_argument("--budget", type=float, default=5, help="seconds for each peer's method")
    arguments = parser.parse_args()
    dynamiqs.set_precision("double")
    print(", ".join(f"{name} {version(name)}" for name in ("qutip", "dynamiqs", "jax")))
    print("\n| Work | Times as fast | qhl | QuTiP | dynamiqs |\n|---|---|---|---|---|")
    for name in arguments.only:
        print(compare(PROBLEMS[name], arguments), flush=True)


if __name__ == "__main__":
    main()
