"""How good fitted sets and volume estimates are. Prints Markdown tables.

python benchmarks/sets.py fit [HISTORY[:COLUMN] ...]     generated histories, or files (summed by COLUMN)
python benchmarks/sets.py forecast [HISTORY[:COLUMN] ...] [--seeds N] [--ahead N ...] [--keep SHARE ...] [--refit]
python benchmarks/sets.py volume [--seeds N] [--size N]  sets with known volumes that no exact method recognises
"""

import argparse
import itertools
import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import get_args

import numpy as np
import pandas as pd
from scipy.stats import ortho_group

import robustcap
from robustcap.clock import Clock
from robustcap.io.histories.fitted_sets import series_to_fit, timeline_of
from robustcap.io.histories.history import History, read_history
from robustcap.uncertainty.fitting.bases import about_forecast, latest
from robustcap.uncertainty.fitting.calibration import calibrate, least_spreads
from robustcap.uncertainty.fitting.fit import Series
from robustcap.uncertainty.fitting.forecasts.rolling import Forecaster, roll
from robustcap.uncertainty.fitting.shapes import Kind, Recipe
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.region.restating import range_text, squares_text
from robustcap.uncertainty.volume.exact_volume import log_unit_ball
from robustcap.uncertainty.volume.geometry import Geometry
from robustcap.uncertainty.volume.measuring import log2_volume

COVERAGE = 0.9
BLOCKS = 10
MOVEMENTS = ("growing", "seasonal", "growing and seasonal", "wandering", "intermittent", "random walk", "turning")
FIRST_SEED = 1000
SOLIDS = ("half cube", "two simplices", "eighth of a ball")


def generated_history(kind: str, periods: int, seed: int = 0) -> pd.DataFrame:
    """Six markets that are independent, follow one economy, or trade demand in pairs."""
    rng = np.random.default_rng(seed)
    swings = rng.standard_normal((periods, 6))
    if kind == "one economy":
        swings = 0.35 * swings + rng.standard_normal((periods, 1))
    if kind == "substitutes":
        swings[:, 1::2] = 0.25 * swings[:, 1::2] - swings[:, ::2]
    return pd.DataFrame(np.array([100, 100, 200, 200, 400, 400]) * (1 + 0.1 * swings), columns=list("ABCDEF"))


def moving_history(kind: str, periods: int, seed: int = 0) -> pd.DataFrame:
    """Six markets by month. All but the intermittent ones share most of their noise."""
    rng, time = np.random.default_rng(seed), np.arange(periods)[:, None]
    noise = 0.5 * rng.standard_normal((periods, 6)) + 0.85 * rng.standard_normal((periods, 1))
    season = 1 + 0.3 * np.sin(2 * np.pi * time / 12 + rng.uniform(0, 1, 6))
    shares = {
        "growing": 1 + 0.01 * time + 0.05 * noise,
        "seasonal": season + 0.05 * noise,
        "growing and seasonal": 1.012**time * season * (1 + 0.05 * noise),
        "wandering": season * np.exp(0.005 * time + 0.02 * (noise.cumsum(axis=0) + rng.standard_normal(noise.shape))),
        "intermittent": rng.poisson(3, noise.shape) * (rng.random(noise.shape) < 0.3) / 100,
        "random walk": 1 + 0.01 * noise.cumsum(axis=0),
    }
    # All markets' growth, 0.3% ± 0.6% a month, is drawn anew about every 40 months.
    growth = rng.normal(0.003, 0.006, periods + 1)[np.cumsum(rng.random(periods) < 1 / 40)]
    shares["turning"] = season * np.exp(np.outer(growth.cumsum(), rng.uniform(0.5, 1.5, 6)) + 0.04 * noise)
    months = pd.period_range("2010-01", periods=periods, freq="M", name="month")
    return pd.DataFrame(np.array([100, 100, 200, 200, 400, 400]) * shares[kind], months, list("ABCDEF"))


def case_of(size: int, constraints: Sequence[str], **columns: object) -> robustcap.Case:
    """A case whose quantities are x0, x1, ..., with any further `columns` in its demand table."""
    markets = [f"M{j}" for j in range(size)]
    return robustcap.load(
        {
            "nodes": pd.DataFrame({"node": ["S", *markets], "kind": ["supplier"] + ["market"] * size}),
            "arcs": pd.DataFrame({"from": "S", "to": markets, "unit_cost": 1}),
            "demand": pd.DataFrame({"market": markets, "name": [f"x{j}" for j in range(size)], **columns}),
            "constraints": pd.DataFrame({"constraint": list(constraints)}),
        }
    )


def skewed_solid(solid: str, size: int, thinness: float = 1000.0) -> tuple[robustcap.Case, float]:
    """A solid, squeezed `thinness`-fold along random axes, and log2 of its volume."""
    axes = np.geomspace(100, 100 / thinness, size)
    inverse = ortho_group.rvs(size, random_state=1) / axes @ ortho_group.rvs(size, random_state=2)
    shift, names = -inverse @ np.full(size, 200 * math.sqrt(size)), [f"x{j}" for j in range(size)]
    unit, half = np.eye(size), size // 2
    first = np.arange(size) < half
    solids = {
        "cube": ([(row, 0, 1) for row in unit], 0.0),
        "simplex": ([(row, 0, math.inf) for row in unit] + [(np.ones(size), -math.inf, 1)], -math.lgamma(size + 1)),
        "ball": ([], log_unit_ball(size)),
        "half cube": ([(row, 0, 1) for row in unit] + [(np.ones(size), -math.inf, size / 2)], -math.log(2)),
        "two simplices": (
            [(row, 0, math.inf) for row in unit] + [(first, -math.inf, 1), (~first, -math.inf, 1)],
            -math.lgamma(half + 1) - math.lgamma(size - half + 1),
        ),
        "eighth of a ball": ([(row, 0, math.inf) for row in unit[:3]], log_unit_ball(size) - math.log(8)),
    }
    rows, log_volume = solids[solid]
    texts = [range_text(row @ inverse, names, low - row @ shift, high - row @ shift) for row, low, high in rows]
    texts += [f"{squares_text(inverse, shift, names)} <= 1"] * solid.endswith("ball")
    return case_of(size, texts), (log_volume + float(np.log(axes).sum())) / math.log(2)


def held_out(series: Series, kind: Kind, tests: list[np.ndarray], trend: bool) -> tuple[float, float]:
    """The coverage reached in the test periods, and mean log2 volume once rescaled to cover exactly `COVERAGE`."""
    sets, needs = [], []
    for test in tests:
        values, times = series.values[~test], series.times[~test]
        recipe = Recipe(kind, COVERAGE, series.catalogue, least_spreads(values, times, trend=trend), 12, Clock())
        sets.append(fitted := calibrate(recipe, values, times, trend=trend))
        needs.extend(fitted.sizes(series.values[test], series.times[test]) / fitted.size)
    factor = np.quantile(needs, COVERAGE, method="inverted_cdf")
    volumes = []
    for fitted, test in zip(sets, tests, strict=True):
        time = series.times[test].mean()
        body = fitted.shape.body(factor * fitted.size_at(time), fitted.centre(time))
        volumes.append(log2_volume(body, seed=0, clock=Clock(), precision=0.1).value)
    return float(np.mean(np.array(needs) <= 1)), float(np.mean(volumes))


def fit_rows(name: str, history: History) -> Iterator[list[str]]:
    series = series_to_fit(history, None, None, "ellipsoid")
    share = np.arange(len(series.values)) / len(series.values)
    blocks = [np.floor(share * BLOCKS + 1e-9) == block for block in range(BLOCKS)]
    for label, tests, trend in (
        ("each tenth", blocks, False),
        ("each tenth, `--trend`", blocks, True),
        ("last 25%", [share >= 0.75], False),
        ("last 25%, `--trend`", [share >= 0.75], True),
    ):
        scores = {kind: held_out(series, kind, tests, trend) for kind in get_args(Kind)}
        gains = [f"{scores['box'][1] - scores[kind][1]:z.2f}" for kind in ("constraints", "budget", "ellipsoid")]
        yield [name, label, *gains, *(f"{scores[kind][0]:.0%}" for kind in ("constraints", "box"))]


def forecast_scores(history: History, ahead: int, forecaster: Forecaster) -> tuple[float, float, float]:
    """In the backtest: the constraints' coverage, their bits beyond the box at exactly `COVERAGE`, and the error."""
    series, timeline = series_to_fit(history, None, None, "box"), timeline_of(history, ahead).with_known_seasons()
    rolled = roll(series.values, timeline, Clock(), forecaster)
    if rolled.forecaster != forecaster:
        raise SystemExit('This table needs statsmodels: pip install "robustcap[forecast]"')
    _, backtests = about_forecast(series.values, timeline, rolled)
    if not backtests:
        raise SystemExit(f"{len(series.values)} periods are too few for a backtest {ahead} ahead.")
    volumes = {}
    for kind in ("box", "constraints"):
        recipe = Recipe(kind, COVERAGE, series.catalogue, backtests[0].earlier.floor, 12, Clock())
        sets = [backtest.earlier.fit(recipe) for backtest in backtests]
        needs = latest([own.sizes(b.values, b.times) / own.size for own, b in zip(sets, backtests, strict=True)])
        factor = np.quantile(needs, COVERAGE, method="inverted_cdf")
        bodies = (own.shape.body(factor * own.size, own.centre(timeline.target)) for own in sets)
        volumes[kind] = np.mean([log2_volume(body, seed=0, clock=Clock(), precision=0.1).value for body in bodies])
    came = series.values[-len(needs) :]
    error = np.abs(came - np.maximum(rolled.forecasts[-len(came) - ahead : -ahead], 0)).sum() / came.sum()
    return float(np.mean(needs <= 1)), float(volumes["box"] - volumes["constraints"]), float(error)


def refitted_coverage(history: History, ahead: int, most: int = 50) -> float:
    """The share of the last 25% (of `most`, evenly spread) inside the set that `fit` writes from the rows before."""
    table, inside = history.values.set_axis([f"M{j}" for j in range(history.values.shape[1])], axis=1), []
    case, tested = case_of(table.shape[1], [], max=1), len(table) // 4
    for row in np.linspace(len(table) - tested, len(table) - 1, min(most, tested)).round().astype(int):
        fit = robustcap.fit(table[: row - ahead + 1], case=case, forecast=True, ahead=ahead, coverage=COVERAGE)
        inside.append(Region(fit.case).contains(table.iloc[row].to_numpy()))
    return float(np.mean(inside))


def forecast_rows(options: argparse.Namespace) -> Iterator[list[str]]:
    """Generated histories have 120 months, and their figures are means over the seeds."""
    seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)
    groups = (
        {name: [history] for name, history in histories(options.histories)}
        if options.histories
        else {
            f"generated: {kind}": [read_history(moving_history(kind, 120, seed)) for seed in seeds]
            for kind in MOVEMENTS
        }
    )
    for (name, whole), keep, ahead in itertools.product(groups.items(), options.keep, options.ahead):
        kept = [replace(each, values=each.values[: round(keep * len(each.values))]) for each in whole]
        cells = [name, str(len(kept[0].values)), str(ahead)]
        for forecaster in get_args(Forecaster):
            scores = np.array([forecast_scores(each, ahead, forecaster) for each in kept])
            coverage, bits, error = scores.mean(axis=0)
            spread = f" ± {100 * scores[:, 0].std():.0f}" * (len(kept) > 1)
            cells += [f"{coverage:.0%}{spread}", f"{bits:z.1f}", f"{error:.1%}"]
        yield cells + [
            f"{np.mean([refitted_coverage(each, ahead) for each in kept]):.0%}" for _ in range(options.refit)
        ]


def volume_row(solid: str, size: int, seeds: int) -> list[str]:
    case, truth = skewed_solid(solid, size)
    runs, seconds = [], []
    for seed in range(seeds):
        # The share of the default time limit that `info` gives to the volume, without its other figures.
        clock = Clock(40)
        runs.append(Geometry(Region(case), clock).log2_volume(seed=seed, clock=clock, precision=0.2))
        seconds.append(clock.elapsed)
    return [
        solid,
        str(size),
        f"{max(abs(run.value - truth) for run in runs):.2f}",
        f"{max(run.half_width for run in runs):.2f}",
        f"{sum(run.low <= truth <= run.high for run in runs)} of {seeds}",
        f"{max(seconds):.1f}",
    ]


def histories(files: Sequence[str]) -> Iterator[tuple[str, History]]:
    for kind in () if files else ("independent", "one economy", "substitutes"):
        yield f"generated: {kind}", read_history(generated_history(kind, 200))
    for file in files:
        path, column = (file, None) if os.path.exists(file) else file.rsplit(":", 1)
        yield os.path.basename(file), read_history(path, series=column and [column])


def show(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", nargs="?", choices=("fit", "forecast", "volume"), default="fit")
    parser.add_argument("histories", nargs="*")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--size", type=int, default=50)
    parser.add_argument("--ahead", type=int, nargs="+", default=[1])
    parser.add_argument("--keep", type=float, nargs="+", default=[1.0], help="use only this first share of a history")
    parser.add_argument("--refit", action="store_true", help="also run fit afresh before each period of the backtest")
    options = parser.parse_args()
    if options.table == "fit":
        header = ["History", "Held out", "Constraints", "Budget", "Ellipsoid", "Coverage: constraints", "Coverage: box"]
        rows = (row for name, history in histories(options.histories) for row in fit_rows(name, history))
    elif options.table == "forecast":
        header = ["History", "Periods", "Ahead", "Coverage", "Bits", "Error", "Plain: coverage", "Bits", "Error"]
        header, rows = header + ["Refitted"] * options.refit, forecast_rows(options)
    else:
        header = ["Set", "Dimension", "Largest error (bits)", "Widest interval (±)", "Intervals that cover", "Seconds"]
        rows = (volume_row(solid, options.size, options.seeds) for solid in SOLIDS)
    show(header)
    show(["---"] * len(header))
    for row in rows:
        show(row)


if __name__ == "__main__":
    main()
