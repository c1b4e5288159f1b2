"""The page in real Chromium. `browse` also checks that it raises no error and fetches nothing."""

import dataclasses
import itertools
import json
import re

import pandas as pd
import pytest

import robustcap
from robustcap.case.model import Design
from robustcap.network.audit import audit
from robustcap.network.routing import Routing
from tests.random_cases import case_of
from tests.report.samples import AWKWARD, evaluation, study, wide_answer

PHONE = 390
BOXES = "all => all.map((each) => each.getBoundingClientRect().toJSON())"


def node(page, name):
    return page.locator(f'.map .node[data-name="{name}"]')


def colour(page, name):
    return node(page, name).locator(".mark").get_attribute("fill")


def tip(page, name):
    node(page, name).hover()
    return page.locator(".map-tip div").all_text_contents()


def marked(page, mark):
    return page.locator(f".map .node:is({mark})").evaluate_all("all => all.map((each) => each.dataset.name)")


def choose(page, *values):
    for value in values:
        page.locator(".map-switches").get_by_role("button", name=value, exact=True).click()


def open_appendix(page):
    page.click("#appendix > summary")
    page.wait_for_function(
        "() => [...document.querySelectorAll('.chart')].every((c) => c.querySelector('.trace path'))"
    )


def depots(**tables):
    """Today Old serves Leeds at 2 a unit, up to its 100, and Far serves Bristol at 9. New would serve Bristol at 1."""
    nodes = (
        "node,kind,lat,lon,status,fixed_cost,opening_cost,closing_cost,owned_capacity,capacity_cost; "
        "Mill,supplier,52.6,-1.1,,,,,,; Old,warehouse,53.4,-1.5,existing,50,,,100,3; "
        "Far,warehouse,52.2,0.1,existing,200,,30,,; New,warehouse,51.6,-1.8,candidate,100,40,,,; "
        "Leeds,market,53.8,-1.5,,,,,,; Bristol,market,51.5,-2.6,,,,,,"
    )
    return case_of(
        settings="setting,value; format,2; currency,EUR",
        nodes=nodes,
        arcs="from,to,unit_cost; Mill,Old,0; Mill,Far,0; Mill,New,0; Old,Leeds,2; Far,Bristol,9; New,Bristol,1",
        **tables,
    )


@pytest.fixture(scope="module")
def solved():
    demand = "market,product,nominal,min,max,shortage_cost; Leeds,tea,60,50,100,20; Leeds,jam,30,30,30,25; "
    return robustcap.solve(depots(products="product; tea; jam", demand=f"{demand}Bristol,tea,50,40,60,20"))


def test_the_switches_show_each_network_at_each_demand_and_each_product(browse, solved):
    page = browse(solved, map_alone=True)
    title = page.locator(".map-title")
    assert title.inner_text() == "The plan, nominal demand: cost 540 EUR"
    assert {"New opens", "Far closes", "Old grows"} <= set(page.locator(".label").all_text_contents())
    assert (marked(page, ".closed"), marked(page, ":has(.ring)")) == (["Far"], [])
    assert colour(page, "Bristol") == colour(page, "New") != colour(page, "Leeds") == colour(page, "Old")
    assert tip(page, "Old") == ["Old", "Grows", "Load 90 of 130", "From Mill"]

    choose(page, "Today")
    assert title.inner_text() == "Today, nominal demand: cost 880 EUR"
    assert {"New", "Far", "Old"} <= set(page.locator(".label").all_text_contents())
    assert marked(page, ".closed") == ["New"] and colour(page, "Bristol") == colour(page, "Far")

    choose(page, "Worst demand")
    assert title.inner_text() == "Today, worst demand: cost 1,590 EUR"
    assert (marked(page, ":has(.full)"), marked(page, ":has(.short)")) == (["Old"], ["Leeds"])
    assert tip(page, "Leeds") == ["Leeds", "Demand 130", "Unserved 30", "From Old"]

    page.get_by_label("Product").select_option("jam")
    assert tip(page, "Leeds") == ["Leeds", "Demand 30", "From Old"]
    assert (page.locator(".map-window .lane").count(), marked(page, ":has(.short)")) == (2, [])

    choose(page, "The plan")
    assert title.inner_text() == "The plan, worst demand: cost 630 EUR. Only jam is drawn"


def test_the_switch_of_periods_follows_the_schedule(browse):
    demand = "market,period,nominal; Leeds,2030,90; Leeds,2031,90; Bristol,2030,0; Bristol,2031,50"
    page = browse(robustcap.plan(depots(periods="period,weight; 2030,1; 2031,0.5", demand=demand)), PHONE)
    assert page.locator(".map-title").inner_text() == "Worst demand, 2031: weighted cost 210 EUR"
    assert marked(page, ".closed") == ["Far"] and "New opens" in page.locator(".label").all_text_contents()
    choose(page, "2030")
    assert page.locator(".map-title").inner_text() == "Worst demand, 2030: cost 260 EUR"
    assert set(marked(page, ".closed")) == {"Far", "New"} and "Far closes" in page.locator(".label").all_text_contents()
    blocks = page.locator("#design .chart").evaluate("chart => chart.data.flatMap((trace) => trace.hovertext)")
    assert {"New in 2031: opens", "Far in 2030: closes", "Old in 2030: stays open"} <= set(blocks)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE


def test_the_figures_on_the_page_are_those_of_the_workbook_the_json_and_the_audit(browse, solved, tmp_path):
    page = browse(solved)
    record = json.loads(robustcap.save(solved, tmp_path / "result.json").read_text("utf-8"))
    book = pd.read_excel(robustcap.save(solved, tmp_path / "result.xlsx"), sheet_name=None, engine="calamine")

    def figure(text):
        return float(re.search(r"-?[\d,.]*\d", text)[0].replace(",", ""))

    cards = dict(zip(*(page.locator(f".figures {part}").all_inner_texts() for part in ("dt", ".value")), strict=True))
    front = dict(book["summary"].iloc[:, :2].to_numpy())
    assert {name: figure(text) for name, text in cards.items()} == {name: front[f"{name} (EUR)"] for name in cards}
    keys = {"Nominal cost": "nominal_cost", "Worst cost": "worst_cost", "Saving at nominal demand": "nominal_saving"}
    assert [figure(cards[name]) for name in keys] == pytest.approx([record[key] for key in keys.values()])
    assert "Guarantee" not in cards

    bars = page.locator("#cost .chart").evaluate("chart => chart.data.map((trace) => [trace.name, trace.x])")
    totals = page.locator("#cost .annotation-text").all_text_contents()
    routings = [
        ("Today", "Nominal demand", record["today_nominal"], "today_nominal_"),
        ("The plan", "Nominal demand", record["nominal"], "nominal_"),
        ("Today", "Worst demand", record["today"], "today_"),
        ("The plan", "Worst demand", record, ""),
    ]
    for row, (network, demand, routing, sheet) in enumerate(routings):
        choose(page, network, demand)
        cost = audited(solved.case, routing)
        assert figure(page.inner_text(".map-title").split(":")[1]) == figure(totals[row].split(":")[1]) == cost
        drawn = {name.lower(): amounts[row] for name, amounts in bars if amounts[row]}
        assert sum(drawn.values()) == pytest.approx(cost)
        for parts in (pd.DataFrame(routing["breakdown"]), book[f"{sheet}breakdown"]):
            assert drawn == pytest.approx(dict(parts.loc[parts["cost"] != 0, ["part", "cost"]].to_numpy()))
        site = next(site for site in routing["sites"] if site["site"] == "Old")
        assert f"Load {site['load']:g} of {site['capacity']:g}" in tip(page, "Old")


def audited(case, record):
    """The cost of a routing in the JSON, as the audit prices it."""
    flows = pd.DataFrame(record["flows"])
    routing = Routing(
        quantities=record["demand"],
        design=Design(frozenset(record["open"]), record["capacities"]),
        flows=flows.set_index(["arc", "product"])["quantity"].to_dict(),
        supplied=flows[flows["from"] == "Mill"].groupby(["from", "product"])["quantity"].sum().to_dict(),
        unserved={market["name"]: market["unserved"] for market in record["markets"]},
    )
    return round(sum(audit(case, routing).costs.values()), 6)


def test_on_paper_the_map_and_charts_fit_and_the_controls_and_appendix_are_left_out(browse, solved):
    page = browse(solved, PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    page.emulate_media(media="print")
    page.wait_for_function("() => document.querySelector('#cost .main-svg').clientWidth > 400")
    assert page.locator("#appendix:visible, .map button:visible, .map select:visible").count() == 0
    assert page.locator(".map-title").is_visible()
    (section,), drawings = (page.locator(part).evaluate_all(BOXES) for part in ("#cost", ".map-window, .main-svg"))
    assert all(box["right"] <= section["right"] for box in drawings)


def test_names_stay_text_everywhere(browse):
    page = browse(study(**AWKWARD, on_map=True))
    assert not page.locator("#progress").is_visible()
    open_appendix(page)
    assert {AWKWARD["site"], "total of <b>x</b>"} <= set(page.locator(".chart text").all_text_contents())
    labels = set(page.locator(".map .label").all_text_contents())
    assert labels == {"Plant", "<b>x</b>", "=1+1", "</script><img src=x onerror…", "[red]001[/]"}
    assert tip(page, AWKWARD["east"]) == [AWKWARD["east"], "Demand 100", "From <b>x</b>"]
    assert page.locator("main img, main b, header b, main a").count() == 0
    assert all(text[0].isdigit() for text in page.locator(".chart text [style*=bold]").all_text_contents())


@pytest.mark.parametrize("on_map", [True, False])
def test_five_hundred_markets_have_their_sites_colours_and_every_site_a_clear_name(browse, on_map):
    answer = wide_answer(500, on_map)
    page = browse(answer, PHONE, map_alone=True)
    colours = dict(page.evaluate("() => [...document.querySelectorAll('.node')].map((node) => "
                                 "[node.dataset.name, node.firstChild.getAttribute('fill')])"))  # fmt: skip
    deliveries = answer.flows[answer.flows["from"] != "Plant"]
    assert [colours[name] for name in deliveries["to"]] == [colours[name] for name in deliveries["from"]]
    assert len({colours[name] for name in deliveries["to"]}) == 12
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE
    for width in (PHONE, 1200):
        page.set_viewport_size({"width": width, "height": 900})
        page.wait_for_function("() => document.querySelector('.map-window svg').getScreenCTM().a.toFixed(2) == 1")
        assert set(page.locator(".map .label").all_text_contents()) >= {"Plant", *(f"D{d}" for d in range(20))}
        (window,), labels = (page.locator(part).evaluate_all(BOXES) for part in (".map-window", ".map .label"))
        for box in labels:
            assert window["left"] <= box["left"] and box["right"] <= window["right"]
            assert window["top"] <= box["top"] and box["bottom"] <= window["bottom"]
        for a, b in itertools.combinations(labels, 2):
            assert (
                max(a["left"] - b["right"], b["left"] - a["right"], a["top"] - b["bottom"], b["top"] - a["bottom"]) > -1
            )


def test_the_map_zooms_pans_and_says_which_site_was_chosen(browse):
    page = browse(study(on_map=True), map_alone=True)

    def places():
        return [node(page, name).evaluate("node => node.getCTM().e") for name in ("West", "East")]

    page.evaluate("addEventListener('site', (event) => (window.chosen = event.detail))")
    node(page, "Spare").click()
    assert page.evaluate("chosen") == "Spare"
    west, east = places()
    page.get_by_label("Zoom in").click()
    zoomed = places()
    assert zoomed[1] - zoomed[0] == pytest.approx(2 * (east - west))
    page.locator(".map-window").hover(position={"x": 200, "y": 100})
    page.mouse.down()
    page.locator(".map-window").hover(position={"x": 260, "y": 100})
    page.mouse.up()
    assert places() == pytest.approx([x + 60 for x in zoomed])
    page.get_by_label("Zoom out").click()
    assert places() == pytest.approx([west, east])


def test_a_lane_across_the_pacific_leaves_by_one_edge_and_returns_by_the_other(browse):
    result = study()
    points = {"Plant": (31, 114), "Depot": (39, -120), "Spare": (49, 2), "East": (40, -80), "West": (45, -122)}
    nodes = [dataclasses.replace(n, lat=points[n.name][0], lon=points[n.name][1]) for n in result.case.nodes]
    page = browse(study(case=dataclasses.replace(result.case, nodes=tuple(nodes))), map_alone=True)
    (window,), (trunk,) = (page.locator(part).evaluate_all(BOXES) for part in (".map-window", ".lane.trunk"))
    assert trunk["left"] < window["left"] and trunk["right"] > window["right"]


def test_an_evaluation_draws_and_its_tables_can_be_searched(browse):
    result = evaluation(first="<b>x</b>")
    page = browse(dataclasses.replace(result, ranges=result.ranges.loc[[0] * 30 + [1]].reset_index(drop=True)))
    assert page.locator(".chart:has(.trace path)").count() == 3
    assert "<b>x</b>" in page.locator(".chart text").all_text_contents()
    page.fill("#ranges .filter", "observed")
    assert page.locator("#ranges tbody tr:visible").count() == 1
