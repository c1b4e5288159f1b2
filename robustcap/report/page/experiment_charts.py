"""The charts of a benchmark and of a sweep."""

from typing import Any

import pandas as pd

from robustcap.experiments.run_results import Benchmark, Sweep
from robustcap.report.page.charts import Chart, Figure, axis, charts_for, escaped, figure, line_figure, name_axis
from robustcap.report.text.experiment_wording import figure_title, main_figures, voice_of
from robustcap.report.text.summary import cell_text

_MOST_LINES, _MOST_BARS = 12, 60
_PROFILE = (
    "Each curve is the share of cases and seeds that a variant proves within that many times the fastest one's time. "
    "Higher is better. A heuristic proves nothing, and stays at zero."
)


@charts_for.register
def bench_charts(bench: Benchmark) -> list[Chart]:
    charts = []
    for problem, steps in bench.profile.groupby("problem", sort=False):
        steps = steps.assign(name=steps["variant"] + " on " + steps["solver"])
        # Every curve runs on to the right edge, where its height is the share that it proves at all.
        ends = steps.drop_duplicates("name", keep="last").assign(ratio=max(1.25 * steps["ratio"].max(), 2.0))
        drawing = line_figure(pd.concat([steps, ends]), "ratio", "share", by="name", steps=True)
        drawing["layout"] |= {
            "xaxis": axis("Time, as a multiple of the fastest", type="log"),
            "yaxis": axis("Proven", tickformat=".0%", range=[-0.03, 1.03]),
            "height": 420,
        }
        view = str(problem) if bench.profile["problem"].nunique() > 1 else ""
        charts.append(Chart("profile", "Performance profile", drawing, _PROFILE, view))
    return charts


@charts_for.register
def sweep_charts(sweep: Sweep) -> list[Chart]:
    """Lines along the numeric axis with the most values, or bars where no axis is numeric."""
    table, names = sweep.table, main_figures(sweep)
    keys = [*sweep.axes, *(key for key in ("plan", "constraint") if key in table and table[key].nunique() > 1)]
    numeric = [key for key in sweep.axes if table[key].dtype.kind == "f" and table[key].nunique() > 1]
    along = max(numeric, key=lambda key: table[key].nunique(), default=None)
    others = [key for key in keys if key != along]
    points = [", ".join(f"{key} {cell_text(row[key])}" for key in others) for row in table.to_dict("records")]
    count, most = len(set(points)), _MOST_LINES if along else _MOST_BARS
    caption = f"The first {most} of {count} are drawn; the table has them all." if count > most else ""
    charts = []
    for name in names:
        title = figure_title(sweep, name)
        unit = sweep.case.currency if sweep.case and sweep.run != "link" else ""
        values = axis(f"{title} ({unit})" if unit else title)
        rows = pd.DataFrame(
            {"point": points, "value": voice_of(sweep).value(table[name].astype(float)), "status": table["status"]}
        )
        rows = rows[rows["point"].isin(list(dict.fromkeys(points))[:most])]
        drawing = _lines(rows.assign(x=table[along]), along, values) if along else _bars(rows, values)
        charts.append(Chart("sweep", "Results", drawing, caption, title if len(names) > 1 else ""))
    return charts


def _lines(rows: pd.DataFrame, along: str, values: dict[str, Any]) -> Figure:
    drawing = line_figure(rows.sort_values("x", kind="stable"), "x", "value", by="point")
    drawing["layout"] |= {"xaxis": axis(along), "yaxis": values, "showlegend": rows["point"].nunique() > 1}
    return drawing


def _bars(rows: pd.DataFrame, values: dict[str, Any]) -> Figure:
    """A run without a figure has its status in place of a bar."""
    missing = rows["value"].isna()
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": rows["value"].fillna(0.0).tolist(),
        "y": list(range(len(rows))),
        "text": rows["status"].mask(~missing, rows["value"].map(cell_text)).map(escaped).tolist(),
        "hoverinfo": "skip",
    }
    return figure([bars], values, name_axis(rows["point"].tolist()), height=100 + 26 * len(rows))
