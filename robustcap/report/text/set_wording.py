"""Headlines for the results about uncertainty sets, whose tables need no wording of their own."""

from robustcap.report.text.numbers import counted, known, number, percent
from robustcap.report.text.summary import Figure, Summary
from robustcap.results import Result
from robustcap.uncertainty.set_results import Comparison, Fit, Information

_FEW_BITS = 0.5
_RELATIONS = {
    "equal": "The two sets are equal.",
    "contains": "The first set contains the second.",
    "within": "The first set lies within the second.",
    "overlaps": "The two sets overlap.",
    "disjoint": "The two sets have no demand in common.",
}


def set_verdict(result: Result) -> Summary | None:
    if isinstance(result, Information):
        return _information(result)
    if isinstance(result, Comparison):
        return Summary(_RELATIONS.get(result.relation, result.relation), _difference(result))
    return _fit(result) if isinstance(result, Fit) else None


def _bits(value: float) -> str:
    return f"{number(round(value, 2))} bits"


def _interval(low: float | None, high: float | None) -> str:
    """The ends of an interval of bits, or nothing for a point."""
    if not known(low):
        return ""
    if not known(high):
        return f"at least {_bits(low)}"
    return "" if high - low < 1e-9 else f"between {number(round(low, 2))} and {_bits(high)}"


def _information(result: Information) -> Summary:
    interval = _interval(result.bits_low, result.bits_high)
    held = _bits(result.bits) if known(result.bits) else interval or "an unknown amount"
    guarantee = f"With {percent(result.confidence)} confidence, it is {interval}. " if interval else ""
    figures = [
        Figure("Volume", result.volume),
        Figure("Volume, log2", result.log2_volume),
        Figure("Region, log2", result.log2_region_volume, "the volume that the bits are counted from"),
        Figure("Dimension", result.dimension),
    ]
    return Summary(
        f"The set holds {held} of information.",
        f"{guarantee}Each bit halves the volume of the region.",
        [figure for figure in figures if known(figure.value)],
    )


def _difference(result: Comparison) -> str:
    if not known(result.bits):
        return ""
    interval = _interval(result.bits_low, result.bits_high)
    estimate = f" The second's lead is {interval}." if interval else ""
    if abs(result.bits) < 0.005:
        return f"They hold the same information.{estimate}"
    return f"The {'second' if result.bits > 0 else 'first'} holds {_bits(abs(result.bits))} more.{estimate}"


def _fit(result: Fit) -> Summary:
    headline = (
        f"Fitted {counted(len(result.ranges), 'range')} and {counted(len(result.constraints), 'constraint')} "
        f"to {counted(result.periods, 'period')}."
    )
    if result.ahead:
        headline += f" The set is for {result.forecast_period}, {counted(result.ahead, 'period')} past the last."
    guarantee = (
        f"The set holds {percent(result.held_out_coverage)} of {'past forecast errors' if result.ahead else 'periods'} "
        f"left out of the fitting; {percent(result.coverage)} was asked for."
    )
    if len(result.constraints) and known(result.bits) and result.bits < _FEW_BITS:
        guarantee += " The constraints cut little from the ranges, so the links that they name may be chance."
    backtest = f"of the last {counted(result.backtest_periods, 'period')}, in a set made without them"
    if result.ahead:
        maker = "a forecast made with statsmodels" if result.forecaster == "statsmodels" else "the plain forecast"
        seasons = f" and a season over the {' and the '.join(result.seasons)}" if result.seasons else ""
        guarantee = f"Nominal demand is {maker}, which allows for a trend{seasons}. {guarantee}"
        guarantee += " If the trend turns, the set will cover far less this far ahead." * (result.ahead > 1)
        backtest = f"of the last {counted(result.backtest_periods, 'period')}, each in a set made before it"
    figures = [
        Figure("Bits", round(result.bits, 2) if known(result.bits) else None, "beyond a box of equal coverage"),
        Figure("Backtest", result.backtest_coverage, backtest, is_share=True),
    ]
    return Summary(headline, guarantee, [figure for figure in figures if known(figure.value)])
