"""Simulated Ramsey scans that are hard to fit, and their posteriors by quadrature.

The chance of outcome 1 is up + (1 - up - down) (1 - exp(-decay t) cos(w t - phase) cos(j t)) / 2,
where the phase is 0 along X and pi / 2 along Y, and j is the coupling to a second qubit in |+>.
Nothing here shares code with qhl.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
NAMES = ["w", "j", "decay_rate", "readout_0to1", "readout_1to0"]
# The data fix the difference of the readout errors best, so that is a box's last axis.
SHEAR = np.eye(len(NAMES)) - np.diag([0, 0, 0, 1], -1)
KINDS = ["sign", "aliases", "late window", "beats", "lab frame", "wide prior"]

legendre_rule = cache(np.polynomial.legendre.leggauss)


@dataclass
class Scan:
    kind: str
    times: Array
    phases: Array
    shots: int
    truth: Array  # in the order of NAMES
    bounds: Array  # of the uniform priors; equal for a known value
    ones: Array

    @property
    def free(self) -> list[int]:
        return [k for k, (low, high) in enumerate(self.bounds) if low < high]

    @property
    def zeros(self) -> Array:
        return self.shots - self.ones

    def ideal(self, w: Array, j: Array, decay: Array) -> Array:
        t = self.times
        signal = np.exp(-decay * t) * (np.cos(w * t - self.phases) * np.cos(j * t))
        return np.asarray((1 - signal) / 2)

    def chances(self, values: list[Array]) -> Array:
        """The values are broadcast against each other, and the records go on a last axis."""
        w, j, decay, up, down = (np.asarray(value)[..., None] for value in values)
        return np.asarray(up + (1 - up - down) * self.ideal(w, j, decay))

    def log_likelihood(self, values: list[Array]) -> Array:
        """Single precision is several times as fast, and enough for ratios that are near 1."""
        w, j, decay, up, down = (np.asarray(value)[..., None] for value in values)
        ideal = self.ideal(w, j, decay)
        total = np.zeros(())
        for counts, floor, share in ((self.ones, up, ideal), (self.zeros, down, 1 - ideal)):
            seen = (counts + 0.5) / (self.shots + 1)
            ratios = (1 - up - down).astype("f4") * (share / seen).astype("f4")
            ratios += (floor / seen + 1e-30).astype("f4")
            logs = np.log(ratios, out=ratios).reshape(-1, len(counts)) @ counts.astype("f4")
            total = total + logs.reshape(ratios.shape[:-1]).astype(float) + counts @ np.log(seen)
        return total

    def job(self) -> str:
        beats = self.kind == "beats"
        entries = [
            f"{name} = " + (f"{{ uniform = [{low!r}, {high!r}] }}" if low < high else repr(low))
            for name, (low, high) in zip(NAMES, self.bounds.tolist(), strict=True)
        ]
        terms = 'w = "0.5 Z0", j = "0.5 Z0 Z1"' if beats else 'w = "0.5 Z0"'
        model = f"[model]\nqubits = {1 + beats}\nterms = {{ {terms} }}"
        return "\n".join([model, "[prior]", *entries[: 1 + beats], "[noise]", *entries[2:], ""])

    def table(self) -> str:
        prepare, rest = ("++", "I") if self.kind == "beats" else ("+", "")
        rows = [
            f"{time!r},{prepare},{'Y' if phase else 'X'}{rest},{self.shots - ones:.0f},{ones:.0f}"
            for time, phase, ones in zip(self.times.tolist(), self.phases, self.ones, strict=True)
        ]
        return "\n".join(["time,prepare,measure,n0,n1", *rows, ""])


def hard_scan(seed: int) -> Scan:
    """The kinds take turns. The truth is drawn from the prior."""
    rng = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    kind = KINDS[seed % len(KINDS)]
    count, shots, last = int(rng.integers(15, 60)), int(spread(100, 3000)), spread(2, 200)
    times = np.sort(rng.uniform(0.02 * last, last, count))
    centre, reach = 0.0, spread(30, 3000) / last
    if kind == "aliases":  # evenly spaced, but for an offset or a jitter that tips the weights
        spacing = last / count
        jitter = rng.choice([0, spread(1e-4, 1e-2)]) * rng.normal(size=count)
        times = spacing * (np.arange(1, count + 1) + rng.choice([0, 0.5, rng.random()]) + jitter)
        reach = rng.uniform(1.2, 8) * np.pi / spacing
    elif kind == "late window":
        times = np.linspace(last * (1 - spread(0.01, 0.2)), last, count)
        reach = spread(100, 2000) / last
    elif kind == "beats":
        reach = spread(20, 200) / last
    elif kind == "lab frame":
        centre, reach = 2 * np.pi * rng.uniform(4000, 6000), spread(300, 10_000) / last
    elif kind == "wide prior":  # up to a million times the width that the shots allow
        if rng.random() < 0.5:
            times = np.geomspace(last / spread(10, 1000), last, count)
        reach = spread(1e4, 1e6) / np.sqrt(shots * np.sum(times**2) / 4) / 2
    lopsided = rng.choice([1, rng.uniform(0.5, 1)])
    bounds = np.array(
        [
            [centre - lopsided * reach, centre + reach],
            [-reach / 2 * lopsided, reach / 2] if kind == "beats" else [0, 0],
            [0, spread(0.3, 2) / last],
            [0, 0.15],
            [0, 0.15],
        ]
    )
    truth = rng.uniform(bounds[:, 0], bounds[:, 1])
    known = [2] if rng.random() < 0.25 else []
    known += [3, 4] if rng.random() < 0.4 or kind == "beats" else []
    bounds[known] = truth[known, None]
    # Most scans read one quadrature, which hides the sign.
    both = kind != "sign" and rng.random() < 0.4
    phases = np.pi / 2 * (np.arange(count) % 2) * both
    scan = Scan(kind, times, phases, shots, truth, bounds, np.zeros(count))
    scan.ones = rng.binomial(shots, scan.chances(list(truth))).astype(float)
    return scan


def crests(scan: Scan) -> Array:
    """The frequencies at which a fine periodogram has a maximum near its highest one."""
    axes = [
        np.linspace(low, high, 1 + int(np.ceil((high - low) * scan.times[-1] / 0.2)))
        for low, high in scan.bounds[:2]
    ]
    _, _, decay, up, down = scan.truth
    amplitude = (1 - up - down) / 2 * np.exp(-decay * scan.times)
    seen = up + (1 - up - down) / 2 - scan.ones / scan.shots
    first = amplitude * np.cos(np.outer(axes[0], scan.times) - scan.phases)
    second = np.cos(np.outer(axes[1], scan.times))
    # Nearly the log-likelihood, over that of no signal.
    power = 2 * scan.shots * (2 * (first * seen) @ second.T - first**2 @ (second**2).T)
    padded = np.pad(power, 1, constant_values=-np.inf)
    keep = power > 0.95 * power.max() - 50
    for a, b in product(range(3), repeat=2):
        keep &= power >= padded[a : a + power.shape[0], b : b + power.shape[1]]
    rows, columns = np.nonzero(keep)
    return np.column_stack([axes[0][rows], axes[1][columns]])


def climb(scan: Scan, points: Array) -> tuple[Array, Array]:
    """Half steps of Fisher scoring, cut off at the bounds. Returns tops, and sheared widths."""
    free = scan.free
    low, high = scan.bounds[free].T
    units = np.minimum(high - low, 1 / scan.times[-1])
    for _ in range(25):
        p = scan.chances(list(points.T))
        shifts = np.eye(len(NAMES))[free] * 1e-5 * units[:, None]
        slopes = np.stack([(scan.chances(list((points + s).T)) - p) / 1e-5 for s in shifts], 1)
        weights = 1 / np.maximum(p * (1 - p), 1e-4)
        gradient = np.einsum("nkr,nr->nk", slopes, (scan.ones - scan.shots * p) * weights)
        information = np.einsum("nkr,nlr,nr->nkl", slopes, slopes, scan.shots * weights)
        information += np.eye(len(free))
        here = points[:, free]
        held = ((here <= low) & (gradient < 0)) | ((here >= high) & (gradient > 0))
        stiff = information + 1e15 * held[:, :, None] * np.eye(len(free))
        step = np.clip(np.linalg.solve(stiff, gradient[..., None])[..., 0] / 2, -0.2, 0.2)
        points[:, free] = np.clip(here + step * units, low, high)
    to_box = SHEAR[:, free] * units
    covariance = to_box @ np.linalg.inv(information) @ to_box.T
    return points, np.sqrt(np.diagonal(covariance, axis1=1, axis2=2))


def gauss_legendre(scan: Scan, box: Array, nodes: list[int]) -> tuple[float, Array]:
    """The log mass of a box, and its nodes' log-likelihoods below the best; none at a bound."""
    axes: list[Array] = []
    logs, inside = np.zeros(()), np.ones((), bool)
    for k, (low, high) in enumerate(box):
        x, weights = legendre_rule(nodes[k] if k in scan.free else 1)
        shape = [-1 if axis == k else 1 for axis in range(len(NAMES))]
        if k == len(NAMES) - 1:
            low, high = (np.clip(axes[-1] + side, *scan.bounds[k]) for side in (low, high))
            inside = np.ones(np.broadcast_shapes(low.shape, x.reshape(shape).shape), bool)
            if k in scan.free:
                inside[..., :1] = low > scan.bounds[k, 0]
                inside[..., -1:] = high < scan.bounds[k, 1]
        axes.append(low + (high - low) * (x.reshape(shape) + 1) / 2)
        share = (high - low) / np.ptp(scan.bounds[k]) if k in scan.free else 1
        logs = logs + np.log(share * weights.reshape(shape) / 2 + 1e-300)
    heights = np.concatenate([scan.log_likelihood([w[None], *axes[1:]]) for w in axes[0]])
    top = (heights + logs).max()
    mass = top + np.log(np.exp(heights + logs - top).sum())
    return float(mass), np.where(inside, heights, -np.inf) - heights.max()


def integrate(scan: Scan, box: Array) -> tuple[float, Array]:
    """The box grows until its sides are empty, and the nodes of each axis until they suffice."""
    nodes = [14] * len(NAMES)
    for _ in range(40):
        mass, heights = gauss_legendre(scan, box, nodes)
        grown = box.copy()
        for k, side in product(scan.free, (0, 1)):
            if heights.take(-side, axis=k).max() > -9:
                grown[k, side] += (side - 0.5) * 0.6 * np.ptp(box[k])
        grown = within_bounds(scan, grown)
        if (grown != box).any():
            box = grown
            continue
        before = list(nodes)
        for k in scan.free:
            # Two changes, since one may hit the same value by chance.
            trials = [[*before[:k], before[k] + more, *before[k + 1 :]] for more in (1, 4)]
            if any(abs(gauss_legendre(scan, box, each)[0] - mass) > 0.002 for each in trials):
                nodes[k] = before[k] * 3 // 2
        if nodes == before:
            return mass, box
    raise RuntimeError("the quadrature does not converge")


def within_bounds(scan: Scan, box: Array) -> Array:
    limits = scan.bounds.copy()
    limits[-1] -= scan.bounds[-2, ::-1]
    return np.asarray(np.clip(box, limits[:, :1], limits[:, 1:]))


def overlap(a: Array, b: Array) -> bool:
    return bool(((a[:2, 0] <= b[:2, 1]) & (b[:2, 0] <= a[:2, 1])).all())


def quadrature(scan: Scan) -> tuple[float, list[tuple[float, Array]]]:
    """The log evidence, and boxes with their weights. Boxes that touch are joined."""
    found = crests(scan)
    # Two tops may share a crest, on either side of a fringe's extreme.
    nudges = 0.1 / scan.times[-1] * np.array([[1, 0.5], [-1, -0.5], [0.5, -1], [-0.5, 1]])
    starts = np.tile(scan.truth, (4 * len(found), 1))
    starts[:, :2] = np.clip((found[:, None] + nudges).reshape(-1, 2), *scan.bounds[:2].T)
    tops, widths = climb(scan, starts)
    heights = scan.log_likelihood(list(tops.T))
    waiting = [
        within_bounds(scan, (SHEAR @ top)[:, None] + np.outer(width, [-5, 5]))
        for top, width, height in zip(tops, widths, heights, strict=True)
        if height > heights.max() - 10
    ]
    done: list[tuple[float, Array]] = []
    while waiting:
        box, mass = waiting.pop(), None
        while True:
            near = [other for other in [*waiting, *(b for _, b in done)] if overlap(box, other)]
            if not near and mass is not None:
                break
            waiting = [other for other in waiting if not overlap(box, other)]
            done = [entry for entry in done if not overlap(box, entry[1])]
            both = np.array([box, *near])
            box = np.column_stack([both[:, :, 0].min(axis=0), both[:, :, 1].max(axis=0)])
            mass, box = integrate(scan, box)
        done.append((mass, box))
    evidence = float(np.logaddexp.reduce([mass for mass, _ in done]))
    return evidence, [(float(np.exp(mass - evidence)), box) for mass, box in done]
