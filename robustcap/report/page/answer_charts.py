"""Which charts an answer has."""

from robustcap.report.page import cost_charts, detail_charts, risk_charts
from robustcap.report.page.charts import Chart
from robustcap.report.page.projection import projection_chart
from robustcap.report.page.views import views_of
from robustcap.report.text.findings import quantity_table
from robustcap.report.text.verdicts import is_at_worst
from robustcap.results import Answer


def answer_charts(answer: Answer) -> list[Chart]:
    views, quantities = views_of(answer), quantity_table(answer)
    demand = next(view.demand for view in views if view.routing is answer)
    return [
        *cost_charts.schedule(answer),
        *cost_charts.cost_parts(answer, views),
        *cost_charts.service(answer, views),
        *risk_charts.why_worst(answer),
        *risk_charts.utilisation(views),
        *risk_charts.price_of_safety(answer),
        *detail_charts.cost_range(answer),
        *detail_charts.quantity_ranges(quantities, demand),
        *(projection_chart(answer.case, answer, quantities, demand) if answer.case and is_at_worst(answer) else ()),
        *detail_charts.progress(answer),
    ]
