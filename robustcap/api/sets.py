"""Uncertainty sets: fitting one to history, measuring it, comparing two, and turning one into others."""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import TypeVar, get_args

import pandas as pd
from threadpoolctl import threadpool_limits

from robustcap.api.cases import CaseSource, case_notes, load, region_of
from robustcap.case.model import Case
from robustcap.case.names import first_few
from robustcap.case.unread import in_brief
from robustcap.clock import Clock, OutOfTime
from robustcap.errors import InputError, Problem, SolverError
from robustcap.io.atomic import NotWritten, make_folder
from robustcap.io.cases.case_copies import Original
from robustcap.io.cases.case_files import check_destination
from robustcap.io.histories.finding import HistorySource
from robustcap.io.histories.fitted_sets import (
    case_with_fit,
    check_fit_destination,
    notes_on_scale,
    require_fittable,
    series_to_fit,
    timeline_of,
    write_fit,
)
from robustcap.io.histories.gaps import Gaps
from robustcap.io.histories.history import Per, read_history
from robustcap.io.histories.periods import DateOrder
from robustcap.uncertainty.fitting.fit import fit_forecast, fit_set
from robustcap.uncertainty.fitting.shapes import Kind
from robustcap.uncertainty.information.comparison import compare_sets
from robustcap.uncertainty.information.description import assess
from robustcap.uncertainty.information.rotation import turned_cases
from robustcap.uncertainty.region.composed import Composed
from robustcap.uncertainty.region.region import Region
from robustcap.uncertainty.set_results import Comparison, Equivalents, Fit, Information
from robustcap.uncertainty.volume.body import check_time
from robustcap.uncertainty.volume.estimate import Estimate
from robustcap.uncertainty.volume.geometry import Geometry

_PRECISION = 0.2
Written = TypeVar("Written", Equivalents, Fit)


def info(
    case: CaseSource,
    *,
    region: tuple[float, float] | None = None,
    precision: float = _PRECISION,
    seed: int = 0,
    time_limit: float = 60.0,
) -> Information:
    """The volume of the case's set and its information in bits, with what each constraint adds.

    `region` is (low, high) for every quantity, in place of the min/max box. Where no exact method applies, sampling
    goes on until the interval is within `precision` bits of the estimate, or time is up.
    """
    _require(region is None or (len(region) == 2 and -math.inf < region[0] < region[1] < math.inf),
             "The region needs two numbers, LOW below HIGH.")  # fmt: skip
    with _timed(time_limit, seed, precision) as clock:
        case = load(case)
        whole = region_of(case)
        result = assess(whole, region, seed=seed, clock=clock, precision=precision)
        if isinstance(whole, Composed):
            result = _about_the_whole(result, whole)
    return replace(result, notes=(*_warnings(case), *result.notes), seconds=clock.elapsed)


def _about_the_whole(result: Information, region: Composed) -> Information:
    """Outages have no volume, so their counts are left out."""
    case, notes = region.case, []
    counts = {case.constraints[owner].label for owner in region.failures.owners}
    notes += ["The set is measured in its drivers, and in the own parts that vary."] * bool(case.drivers)
    notes += ["Outages and their counts are not measured."] * bool(case.outages)
    assert result.constraints is not None
    return replace(
        result,
        case=case,
        notes=(*notes, *result.notes),
        redundant=tuple(label for label in result.redundant if label not in counts),
        constraints=result.constraints[~result.constraints["constraint"].isin(counts)].reset_index(drop=True),
    )


def _require_plain(case: Case, command: str) -> None:
    if kinds := [name for name in ("drivers", "outages") if getattr(case, name)]:
        raise InputError(
            f"{command} cannot take a set with {' or '.join(kinds)}. Leave them out of a copy of the case."
        )


def compare(
    first: CaseSource, second: CaseSource, *, precision: float = _PRECISION, seed: int = 0, time_limit: float = 60.0
) -> Comparison:
    """How many more bits the second case's set holds, and whether the first contains, overlaps or misses it."""
    with _timed(time_limit, seed, precision) as clock:
        first, second = load(first), load(second)
        _require_plain(first, "compare")
        _require_plain(second, "compare")
        result = compare_sets(first, second, seed=seed, clock=clock, precision=precision)
    notes = (*_warnings(first, "First case: "), *_warnings(second, "Second case: "), *result.notes)
    return replace(result, notes=notes, seconds=clock.elapsed)


def equivalent(
    case: CaseSource,
    folder: str | os.PathLike[str],
    *,
    count: int = 3,
    angle: float | None = None,
    csv: bool = False,
    force: bool = False,
    seed: int = 0,
    time_limit: float = 60.0,
) -> Equivalents:
    """Write `count` cases into `folder` whose sets are the case's own, turned about its centre.

    Each is turned by `angle` degrees in random planes, or by random angles. They are workbooks, or with `csv` folders.
    """
    _require(1 <= count <= 1000, f"count is {count}. Give a number from 1 to 1000.")
    _require(angle is None or math.isfinite(angle), "angle must be a number of degrees.")
    with _timed(time_limit, seed) as clock:
        target = Path(os.path.expanduser(folder))
        _require(target.is_dir() or not (target.exists() or target.suffix), f"{target} is not a folder. Name one.")
        paths = [target / f"equivalent_{k}{'' if csv else '.xlsx'}" for k in range(1, count + 1)]
        base = load(case)
        _require_plain(base, "equivalent")
        geometry = Geometry(region_of(base), clock)
        original = Original(_path(case))
        for path in paths:
            check_destination(path, original.tables, force=force, source=_path(case))
        _require(geometry.dimension > 1, "The set has fewer than two dimensions, so there is no other way to turn it.")
        turned = turned_cases(geometry, count, angle, seed=seed, clock=clock)
        make_folder(target)
        files, problems = _write(
            {path: partial(original.write_copy, copy) for path, (copy, _) in zip(paths, turned, strict=True)}
        )
        gains = _clipping_gains(geometry, [copy if clipped else None for copy, clipped in turned], seed, clock)
    notes = tuple(
        f"{path.name} is smaller than the original, not equivalent: it is cut off where {first_few(clipped)} "
        "would be negative. A smaller --angle may avoid that."
        for path, (_, clipped) in zip(paths, turned, strict=True)
        if clipped
    )
    rows = [
        (
            str(path),
            bool(clipped),
            *(max(bits, 0.0) for bits in (gain.value if gain.located else math.nan, gain.low, gain.high)),
        )
        for path, (_, clipped), gain in zip(paths, turned, gains, strict=True)
    ]
    result = Equivalents(
        command="equivalent",
        status="optimal" if all(gain.exact for gain in gains) else "feasible",
        notes=(*_warnings(base), *notes, *original.notes),
        seconds=clock.elapsed,
        sets=pd.DataFrame(rows, columns=["file", "clipped", "bits_gained", "bits_low", "bits_high"]),
        files=files,
    )
    return _unless_unwritten(result, problems)


def fit(
    history: HistorySource,
    *,
    case: CaseSource | None = None,
    write: str | os.PathLike[str] | None = None,
    coverage: float = 0.9,
    shape: Kind = "constraints",
    max_constraints: int = 12,
    trend: bool = False,
    forecast: bool = False,
    ahead: int | None = None,
    prices: Mapping[str, float] | None = None,
    series: Sequence[str] | None = None,
    value: str | Sequence[str] | None = None,
    per: Per | None = None,
    gaps: Gaps = "auto",
    dates: DateOrder | None = None,
    force: bool = False,
    seed: int = 0,
    time_limit: float = 60.0,
) -> Fit:
    """Ranges and constraints that hold in the share `coverage` of periods, from a file or DataFrame of past demand.

    `write` names a workbook or folder for the `demand` and `constraints` tables or, with `case`, for a copy of the case
    that has them; that copy is also the result's `case`. `trend` removes a straight line from each series and projects
    it `ahead` periods (default 1). `forecast` instead centres the set on a forecast with trend and season for that
    period, and sizes it on past forecasts' errors. `prices`, by series, market or product, let revenue be limited.
    `series`, `value`, `per`, `gaps` and `dates` say how to read the history.
    """
    _require(0 < coverage < 1, f"coverage is {coverage:g}. Give a share between 0 and 1, such as 0.9.")
    _require(shape in get_args(Kind), f"shape is {shape!r}. Choose from {', '.join(get_args(Kind))}.")
    _require(max_constraints >= 0, "max_constraints cannot be negative.")
    if forecast:
        _require(ahead is None or (isinstance(ahead, Integral) and ahead >= 1),
                 f"ahead is {ahead!r}. A forecast is for a whole number of periods past the last, from 1.")  # fmt: skip
    else:
        _require(ahead is None or (trend and ahead >= 0),
                 "ahead counts periods, from 0, along a trend. Give --trend too, or --forecast.")  # fmt: skip
    with _timed(time_limit, seed) as clock:
        base = None if case is None else load(case)
        if base is not None:
            require_fittable(base)
        target = None if write is None else Path(os.path.expanduser(write))
        original = None if base is None or target is None else Original(_path(case))
        if target is not None:
            check_fit_destination(target, original, [_path(history), _path(case)], force=force)
        past = read_history(history, case=base, series=series, value=value, per=per, gaps=gaps, dates=dates)
        demands, steps = series_to_fit(past, base, prices, shape), 1 if ahead is None else ahead
        fitter = (
            partial(fit_forecast, demands, shape, timeline_of(past, int(steps)))
            if forecast
            else partial(fit_set, demands, shape, ahead=steps if trend else None)
        )
        result = fitter(coverage=coverage, most_constraints=max_constraints, seed=seed, clock=clock)
        if base is not None:
            result = case_with_fit(base, result)
            result = replace(
                result, notes=(*notes_on_scale(base, result, past), *in_brief(base.warnings), *result.notes)
            )
        files, problems = _write({target: partial(write_fit, result, original=original)} if target else {})
    notes = (*result.notes, *past.notes, *(original.notes if original else ()))
    return _unless_unwritten(replace(result, notes=notes, files=files, seconds=clock.elapsed), problems)


def _write(writers: Mapping[Path, Callable[[Path], None]]) -> tuple[tuple[str, ...], list[Problem]]:
    """The files that were written, and why the others were not."""
    files, problems = [], list[Problem]()
    for path, write in writers.items():
        try:
            write(path)
            files.append(str(path))
        except InputError as error:
            problems += error.problems
    return tuple(files), problems


def _unless_unwritten(result: Written, problems: list[Problem]) -> Written:
    if problems:
        raise NotWritten(problems, result)
    return result


@contextmanager
def _timed(time_limit: float, seed: int, precision: float = _PRECISION) -> Iterator[Clock]:
    _require(time_limit > 0, "time_limit must be a number of seconds above 0.")
    _require(seed >= 0, "seed cannot be negative.")
    _require(0 < precision < math.inf, "precision must be a number of bits above 0.")
    clock = Clock(0.95 * time_limit)
    try:
        # The matrices are small, so more threads only cost time; one also gives the same sums on every machine size.
        with threadpool_limits(1), clock.stopped_by_interrupt():
            yield clock
    except OutOfTime:
        raise SolverError("Time ran out before there was an answer. Raise --time-limit.") from None


def _warnings(case: Case, lead: str = "") -> list[str]:
    return [f"{lead}{note}" for note in case_notes(case)]


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise InputError(message)


def _path(source: object) -> Path | None:
    return Path(os.path.expanduser(source)) if isinstance(source, str | os.PathLike) else None


def _clipping_gains(original: Geometry, clipped: list[Case | None], seed: int, clock: Clock) -> list[Estimate]:
    """The bits that each case holds beyond the original. A set that is not clipped (None) holds exactly none."""
    gains, waiting = [Estimate(0.0)] * len(clipped), [(k, case) for k, case in enumerate(clipped) if case]
    if waiting:
        before = original.log2_volume(seed=seed, clock=clock.share(1 / (len(waiting) + 1)), precision=_PRECISION / 2)
    for done, (k, case) in enumerate(waiting):
        gains[k], share = Estimate.between(0.0, math.inf), clock.share(1 / (len(waiting) - done))
        with suppress(OutOfTime):
            check_time(clock)
            after = Geometry(Region(case), clock).log2_volume(seed=seed + 1 + k, clock=share, precision=_PRECISION / 2)
            gains[k] = before - after
    return gains
