"""The shape of an uncertainty set, fitted to periods of history. Its size is one number, left to calibration."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import linalg, sparse, special

from robustcap.clock import Clock
from robustcap.uncertainty.fitting.combinations import Catalogue, Combination
from robustcap.uncertainty.fitting.overlap import with_changes
from robustcap.uncertainty.volume.body import Body, Quadric, check_time, check_time_to_factorise

Kind = Literal["constraints", "box", "budget", "ellipsoid"]
LEAST_GAIN = 0.02
"""The bits that a constraint must promise to earn its row."""
SIMULATED_PERIODS = 1500
SHORTLIST = 60
LARGEST_ELLIPSOID = 100


@dataclass(frozen=True, eq=False)
class Shape:
    """At size s, each series and then each combination strays from its centre by at most s `below` and s `above`.

    An ellipsoid also has |whitening @ deviation| <= s.
    """

    below: np.ndarray
    above: np.ndarray
    combinations: tuple[Combination, ...] = ()
    whitening: np.ndarray | None = None

    @property
    def rows(self) -> np.ndarray:
        size = len(self.below) - len(self.combinations)
        return np.array([combination.weights for combination in self.combinations]).reshape(-1, size)

    def sizes(self, deviations: np.ndarray) -> np.ndarray:
        """For each period (row), the least size at which the ranges hold it, and the least at which the rest does."""
        values = np.hstack([deviations, deviations @ self.rows.T])
        ranges, rest = np.hsplit(np.maximum(values / self.above, -values / self.below), [deviations.shape[1]])
        if self.whitening is not None:
            rest = np.linalg.norm(deviations @ self.whitening.T, axis=1, keepdims=True)
        return np.column_stack([ranges.max(axis=1), rest.max(axis=1, initial=0.0)])

    def loosened(self, factor: float) -> "Shape":
        """The shape with more room in its combinations, and the same in its ranges."""
        factors = np.where(np.arange(len(self.below)) < self.rows.shape[1], 1.0, factor)
        return replace(self, below=self.below * factors, above=self.above * factors)

    def body(self, size: float, centre: np.ndarray) -> Body:
        """The set about `centre`, which is positive, cut off where a demand would be negative."""
        count = len(centre)
        low, high = np.maximum(-size * self.below[:count], -centre), size * self.above[:count]
        limits = size * np.concatenate([self.above[count:], self.below[count:]])
        roots = [] if self.whitening is None else [self.whitening]
        quadrics = tuple(Quadric(root.T @ root, np.zeros(count), size**2) for root in roots)
        return Body(low, high, sparse.csr_array(np.vstack([self.rows, -self.rows])), limits, quadrics)


@dataclass(frozen=True, eq=False)
class Recipe:
    """How to fit a shape. `floor` is the least spread of each series, for one that stands still in some periods."""

    kind: Kind
    coverage: float
    catalogue: Catalogue
    floor: np.ndarray
    most_constraints: int
    clock: Clock
    evenness: float = 0.0
    """From 0, where each side of a range is measured on its own, to 1, where both are alike."""
    say_of_changes: float = 0.0
    """For deviations that come in runs. See `with_changes`."""

    def fit(self, deviations: np.ndarray) -> Shape:
        deviations = with_changes(deviations, self.say_of_changes)
        box = Shape(*_reaches(deviations, self.floor, self.evenness))
        if self.kind == "ellipsoid":
            return _ellipsoid(deviations, self.floor)
        if self.kind == "box" or deviations.shape[1] == 1:
            return box
        if self.kind == "budget":
            spread = _spreads(deviations, self.floor)
            weights = np.array([float(f"{weight:.3g}") for weight in spread.max() / spread])
            return self._with(box, [Combination("budget", "budget", weights)], deviations)
        return self._with(box, self._choose(deviations), deviations)

    def _with(self, box: Shape, combinations: list[Combination], deviations: np.ndarray) -> Shape:
        if not combinations:
            return box
        rows = np.array([combination.weights for combination in combinations])
        below, above = _reaches(deviations @ rows.T, np.abs(rows) @ self.floor / 100, self.evenness)
        return Shape(np.append(box.below, below), np.append(box.above, above), tuple(combinations))

    def _choose(self, deviations: np.ndarray) -> list[Combination]:
        """Greedily, the combinations that cut the most volume, net of the growth that keeps the coverage.

        The growth is judged on periods simulated with the history's covariance: judged on the real ones, a choice
        follows their accidents. A Gaussian with the set's own covariance stands in for the set, and shrinks with it.
        """
        check_time_to_factorise(self.clock, 2 * deviations.shape[1], deviations.shape[1])
        candidates = self.catalogue.combinations(deviations)
        root = np.asarray(np.linalg.qr(deviations / math.sqrt(len(deviations)), mode="r"))
        simulated = root.T @ np.random.default_rng(0).standard_normal((len(root), SIMULATED_PERIODS))
        rows = sparse.csr_array(np.array([candidate.weights for candidate in candidates]))
        spreads = np.maximum(np.linalg.norm(root, axis=0), self.floor)
        widths = np.maximum(np.linalg.norm(rows @ root.T, axis=1), abs(rows) @ self.floor / 100)
        need = np.abs(simulated / spreads[:, None]).max(axis=0)
        # Of two that cut about alike, the one with fewer coefficients reads better.
        preference = -0.05 * np.array([len(set(np.abs(c.weights[c.weights != 0])) - {1.0}) for c in candidates]).clip(
            0, 2
        )
        covariance, variances = np.diag(spreads**2 / 3), rows.power(2) @ spreads**2 / 3
        chosen: list[int] = []
        while len(chosen) < min(self.most_constraints, len(candidates)):
            check_time(self.clock)
            reach = widths / np.sqrt(np.maximum(variances, 1e-300))
            kept = special.erf(reach / math.sqrt(2))
            kept[chosen] = 1.0
            short = np.argsort(kept, kind="stable")[:SHORTLIST]
            needs = np.maximum(np.abs(rows[short] @ simulated) / widths[short, None], need)
            gains = -np.log2(kept[short]) - len(spreads) * np.log2(self.typical_size(needs) / self.typical_size(need))
            if gains.max() < LEAST_GAIN:
                break
            place = np.where(gains >= LEAST_GAIN, gains + preference[short], -math.inf).argmax()
            best, need = int(short[place]), needs[place]
            chosen.append(best)
            # The share of its variance that a standard normal loses when it is cut off at both ends.
            lost = min(math.sqrt(2 / math.pi) * reach[best] * math.exp(-(reach[best] ** 2) / 2) / kept[best], 1 - 1e-9)
            link = covariance @ candidates[best].weights / math.sqrt(variances[best])
            covariance, variances = covariance - lost * np.outer(link, link), variances - lost * (rows @ link) ** 2
        return [candidates[index] for index in chosen]

    def typical_size(self, needs: np.ndarray) -> np.ndarray:
        """The size for the coverage, averaged over neighbouring ranks to steady it."""
        ranks = np.clip(self.coverage + np.linspace(-0.1, 0.05, 7), 0.01, 0.99)
        # The same as np.quantile, whose partitions take several times as long as one sort.
        ordered, (part, whole) = np.sort(needs), np.modf(ranks * (needs.shape[-1] - 1))
        below, above = ordered[..., whole.astype(int)], ordered[..., (whole + (part > 0)).astype(int)]
        return np.maximum((below + part * (above - below)).mean(axis=-1), 1e-9)


def _spreads(deviations: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """About zero, since a forecast's errors need not average to it."""
    return np.maximum(np.sqrt(np.mean(deviations**2, axis=0)), floor)


def _reaches(deviations: np.ndarray, floor: np.ndarray, evenness: float) -> tuple[np.ndarray, np.ndarray]:
    """How far each column strays below zero and above it: its spread on each side."""
    sides = np.array([2 * np.mean(np.maximum(sign * deviations, 0.0) ** 2, axis=0) for sign in (-1, 1)])
    below, above = np.sqrt(sides + evenness * (sides.mean(axis=0) - sides))
    return np.maximum(below, floor), np.maximum(above, floor)


def _ellipsoid(deviations: np.ndarray, floor: np.ndarray) -> Shape:
    periods, count = deviations.shape
    spread = _spreads(deviations, floor)
    correlation = (deviations / spread).T @ (deviations / spread) / periods
    # Correlations from few periods overstate how thin the set is, so they are pulled towards zero.
    correlation *= 1 - count**2 / (count**2 + periods**2 / 4)
    np.fill_diagonal(correlation, 1 + 1e-6)
    root = np.linalg.cholesky(correlation) * spread[:, None]
    exact = linalg.solve_triangular(root, np.eye(count), lower=True)
    # Rounded here, so that what is calibrated is what is written.
    whitening = np.vectorize(lambda weight: float(f"{weight:.5g}"))(exact)
    reach = np.linalg.norm(np.linalg.inv(whitening), axis=1)
    return Shape(reach, reach, whitening=whitening)
