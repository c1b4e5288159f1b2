"""The charts of a comparison of scenarios."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from robustcap.experiments.run_results import Scenarios
from robustcap.report.page.charts import (
    BLUE,
    GREEN,
    GREY,
    INK,
    NAVY,
    ORANGE,
    PALE,
    Chart,
    Figure,
    axis,
    charts_for,
    escaped,
    figure,
    name_axis,
)
from robustcap.report.text.experiment_wording import ending, figure_title
from robustcap.report.text.numbers import known, number
from robustcap.report.text.scenario_wording import Run, difference_text, proven_range, site_counts
from robustcap.report.text.voice import Voice

_MOST_BARS = 60
_COLOURS = {"higher": ORANGE, "lower": GREEN}


@charts_for.register
def scenario_charts(result: Scenarios) -> list[Chart]:
    runs, say = result.table.to_dict("records")[:_MOST_BARS], Voice(result.case)
    unit = f" ({result.case.currency})" if result.case and result.case.currency else ""
    title = figure_title(result, "objective")
    caption = "A whisker spans what the proven bounds leave open."
    caption += f" The first {_MOST_BARS} are drawn; the table has them all." if len(result.table) > _MOST_BARS else ""
    views = {}
    if any(known(run["difference"]) for run in runs[1:]):
        views["Against the base"] = _differences(runs[1:], say, f"Difference in {say.noun}{unit}")
    if any(known(run["objective"]) for run in runs):
        views["In full"] = _totals(runs, say, title + unit)
    charts = [Chart("scenarios", title, drawing, caption, view) for view, drawing in views.items()]
    if result.choices is not None and result.choices["scenario"].nunique() > 1 and not result.choices["forced"].all():
        charts.append(_site_chart(result.choices))
    return charts


def _differences(runs: Sequence[Run], say: Voice, title: str) -> Figure:
    labels = [difference_text(run, say) or ending(run["status"]) for run in runs]
    colours = [_COLOURS.get(run["against_base"], PALE) for run in runs]
    values = [say.value(run["difference"]) for run in runs]
    return _bars(runs, labels, values, [proven_range(run, say) for run in runs], colours, title)


def _totals(runs: Sequence[Run], say: Voice, title: str) -> Figure:
    values = [say.value(run["objective"]) for run in runs]
    labels = [number(v) if known(v) else ending(run["status"]) for v, run in zip(values, runs, strict=True)]
    ranges = [(say.value(run["lower_bound"]), say.value(run["upper_bound"])) for run in runs]
    ranges = [(high, low) if say.of_profit else (low, high) for low, high in ranges]
    return _bars(runs, labels, values, ranges, [NAVY, *[BLUE] * (len(runs) - 1)], title)


def _bars(
    runs: Sequence[Run],
    labels: Sequence[str],
    values: Sequence[float],
    ranges: Sequence[tuple[float, float]],
    colours: Sequence[str],
    title: str,
) -> Figure:
    """Each name stands above its bar, which leaves the bar the whole width of a phone."""
    whiskers = {
        key: [
            abs(ends[side] - value) if known(ends[side] - value) else None
            for value, ends in zip(values, ranges, strict=True)
        ]
        for side, key in enumerate(("arrayminus", "array"))
    }
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [value if known(value) else 0.0 for value in values],
        "y": list(range(len(runs))),
        "width": 0.36,
        "marker": {"color": list(colours)},
        "error_x": {"type": "data", "symmetric": False, "color": INK, "thickness": 1, "width": 4, **whiskers},
        "hoverinfo": "skip",
    }
    place: dict[str, Any] = {"xref": "paper", "x": 0, "xanchor": "left", "yanchor": "bottom", "showarrow": False}
    names = [
        place | {"y": row - 0.2, "text": f"{escaped(run['scenario'], 30)}: {escaped(label)}", "bgcolor": "white"}
        for row, (run, label) in enumerate(zip(runs, labels, strict=True))
    ]
    # A line between rows ties each name to its bar, which may be far from it.
    lines = [row + 0.3 for row in range(len(runs))]
    rows = axis(range=[len(runs) - 0.68, -0.7], tickvals=lines, showticklabels=False, zeroline=False, gridcolor=PALE)
    margin = {"l": 10, "r": 20, "t": 6, "b": 10}
    along = axis(title, zerolinecolor=GREY, showgrid=False, ticks="outside")
    return figure([bars], along, rows, annotations=names, height=70 + 46 * len(runs), margin=margin)


def _site_chart(sites: pd.DataFrame) -> Chart:
    counts, plans = site_counts(sites), sites["scenario"].nunique()
    counts = counts.loc[counts["free"], "open"]
    shown = counts.head(_MOST_BARS)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": shown.tolist(),
        "y": list(range(len(shown))),
        "text": [f"{count} of {plans}" for count in shown],
        "textposition": ["auto" if count else "outside" for count in shown],
        "marker": {"color": [NAVY if count == plans else PALE for count in shown]},
        "hoverinfo": "skip",
    }
    along = axis("Plans in which it is open", range=[0, plans], dtick=max(1, plans // 8))
    margin = {"l": 10, "r": 20, "t": 6, "b": 10}
    drawing = figure([bars], along, name_axis(shown.index.tolist()), height=70 + 26 * len(shown), margin=margin)
    caption = f"The {_MOST_BARS} most often open are drawn; the table has them all." if len(counts) > _MOST_BARS else ""
    return Chart("choices", "Sites", drawing, caption)
