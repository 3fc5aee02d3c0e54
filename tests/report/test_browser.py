"""The report in headless Chromium. Every expected figure is read from the tables."""

import shutil

import pandas as pd
import pytest
from report_pages import DRAW_ALL, DRAWN, answer, panel, rows_of, show, trace

from support import LIGHT, build, prepare, publish_tables, query, simulated_prices
from tailhouse.assets.pipeline import builtin_pipeline, open_build
from tailhouse.report.files import write_report, write_series_report
from tailhouse.warehouse.building.request import Progress, Request
from tailhouse.warehouse.building.step_runner import run_step
from tailhouse.warehouse.catalog.builtin import builtin_catalog
from tailhouse.warehouse.workspace import Workspace

pytestmark = pytest.mark.system

SERIES_CHARTS = {
    "Losses against VaR",
    "Fall from the peak",
    "Price",
    "Returns",
    "Models side by side",
    "Histogram and fitted densities",
    "Q-Q plot",
    "The tail on log scales",
    "Return levels",
    "Hill plot",
    "Mean excess",
    "Threshold stability",
    "Prices and their changes",
    "Moment convergence",
}


@pytest.fixture(scope="module")
def report(full):
    return write_report(full)


@pytest.mark.parametrize("width", [1280, 390])
def test_every_chart_is_drawn_with_named_axes_and_its_source(report, visit, width):
    page = visit(report, width)
    for name, titles in {
        "series/mix": SERIES_CHARTS | {"Where the risk comes from", "Markets and trades"},
        "options/book": {"The smile"},
    }.items():
        charts = show(page, name)
        assert charts.keys() == titles
        assert all(chart["marks"] and len(chart["axes"]) == 2 for chart in charts.values())
        assert all(page.locator("figure:has(.plot) .reading").all_inner_texts())
        assert page.locator("figure:not(:has(figcaption code))").count() == 0
        assert set(page.locator("figcaption code").all_inner_texts()) <= builtin_catalog().keys()
        assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_chart_is_drawn_only_once_it_is_scrolled_to(report, visit):
    page = visit(report)
    assert page.locator(".plot").count() == 0
    assert page.evaluate("window.Plotly") is None
    page.get_by_role("link", name="AAA").click()
    panel(page, "Losses against VaR").locator(".trace").first.wait_for()
    page.get_by_text("The distribution and its tail").click()
    last = panel(page, "Moment convergence")
    assert last.locator("svg").count() == 0
    last.scroll_into_view_if_needed()
    last.locator(".trace").first.wait_for()


def test_the_answers_carry_their_caveats(full, report, visit):
    page = visit(report)
    (spike,) = query(full.home, "from data_issues where symbol = 'AAA'")
    (tuned,) = query(full.home, "from portfolios where portfolio = 'tuned'")
    assert f"on {spike['date']} ({spike['detail']})" in answer(page, "AAA").text_content()
    assert "Doubtful prices in 1 holding: AAA." in answer(page, "mix").text_content()
    assert f"in-sample until {tuned['in_sample_until']}" in answer(page, "tuned").inner_text()
    assert "in-sample" not in answer(page, "mix").inner_text()
    assert "next month" in answer(page, "MONTHLY").inner_text()
    assert "others run to" in answer(page, "FLAT").text_content()


def test_a_book_without_a_horizon_has_no_such_section_and_all_is_no_stress(report, visit, markup):
    page = visit(report)
    show(page, "series/mix")
    assert page.locator("[data-anchor='10-days'], [data-anchor='currencies']").count() == 0
    assert rows_of(panel(page, "Losses in each period")).keys() == {"worst_12_months", markup[1]}


def test_the_thinned_history_keeps_every_breach_and_extreme(full, report, visit):
    page = visit(report)
    show(page, "series/AAA")
    for model, confidence in ("normal", 0.99), ("ensemble", 0.975):
        panel(page, "Losses against VaR").locator("select").select_option(
            f"{model}, {100 * confidence:g}%"
        )
        chart = page.evaluate(DRAW_ALL)["Losses against VaR"]
        rows = query(
            full.home,
            "from var_es_history where symbol = 'AAA' and model = ? and confidence = ? "
            "and date is not null order by date",
            model,
            confidence,
        )
        breaches = {str(row["date"]): row["loss"] for row in rows if row["is_breach"]}
        limits = {str(row["date"]): row["value_at_risk"] for row in rows}
        losses, line, crosses = chart["traces"]
        assert crosses["x"] == list(breaches)
        assert crosses["y"] == pytest.approx(list(breaches.values()), **DRAWN)
        assert set(breaches) < set(line["x"]) < set(limits)
        assert line["x"][-260:] == losses["x"][-260:] == list(limits)[-260:]
        assert line["y"] == pytest.approx([limits[date] for date in line["x"]], **DRAWN)
        assert max(line["y"]) == pytest.approx(max(limits.values()), **DRAWN)
        assert max(losses["y"]) == pytest.approx(max(row["loss"] for row in rows), **DRAWN)


def test_the_charts_of_a_chosen_sample_equal_the_tables(full, report, visit, markup):
    page = visit(report)
    show(page, "series/AAA")
    page.get_by_label("The distribution and its tail").select_option(index=1)
    charts = page.evaluate(DRAW_ALL)
    for title, name, table, x, y in [
        ("Hill plot", "hill", "hill_curve", "k", "tail_index"),
        ("Mean excess", "Mean excess", "mean_excess", "threshold", "mean_excess"),
        ("Threshold stability", "gpd", "threshold_stability", "threshold", "xi"),
        ("Return levels", "gpd", "return_levels", "years", "return_level"),
        ("Q-Q plot", "normal", "qq_points", "model_loss", "loss"),
        ("Histogram and fitted densities", "student_t", "densities", "loss", "density"),
    ]:
        sql = f"from {table} where symbol = 'AAA' and period = ? order by all"
        rows = [row for row in query(full.home, sql, markup[1]) if row.get("model", name) == name]
        drawn = trace(charts[title], name)
        for axis, column in ("x", x), ("y", y):
            expected = [row[column] and pytest.approx(row[column], **DRAWN) for row in rows]
            assert drawn[axis] == expected, title

    chart = charts["Models side by side"]
    sql = "from risk_estimates where symbol = 'AAA' and period = ? and confidence = 0.99"
    rows = query(full.home, sql, markup[1])
    assert dict(zip(chart["ticks"], trace(chart, "VaR")["x"], strict=True)) == pytest.approx(
        {row["model"]: row["value_at_risk"] for row in rows if row["value_at_risk"]}, **DRAWN
    )


def test_the_smile_equals_the_tables(full, report, visit):
    smile = show(visit(report), "options/book")["The smile"]
    rows = query(
        full.home,
        "from option_prices where model = 'student_t' and market_price is not null order by strike",
    )
    assert len(rows) == 3
    for name, column in (
        ("Market", "market_implied_volatility"),
        ("student_t", "implied_volatility"),
    ):
        assert trace(smile, name)["y"] == pytest.approx([row[column] for row in rows], **DRAWN)


def test_the_scorecard_equals_the_tables(full, report, visit):
    page = visit(report)
    show(page, "series/AAA")
    (kupiec,) = query(
        full.home,
        "from backtests where symbol = 'AAA' and period = 'all' and model = 'ensemble' "
        "and confidence = 0.99 and test = 'kupiec'",
    )
    row = panel(page, "Backtest scorecard").locator("tr", has_text="ensemble")
    assert f"{kupiec['breaches']} of {kupiec['n']:,}" in row.inner_text()
    assert row.locator("[data-label$=Kupiec]").inner_text() == f"{kupiec['p_value']:.3f}"


def test_a_model_keeps_its_colour_and_the_legend_brings_it_in(report, visit):
    page = visit(report)
    charts = show(page, "series/AAA") | show(page, "options/book")
    colours = [
        (each.get("line") or each["marker"])["color"]
        for chart in charts.values()
        for each in chart["traces"]
        if each["name"] == "student_t"
    ]
    assert len(colours) == 4
    assert len(set(colours)) == 1
    before = page.locator(".trace").count()
    page.locator(".legend [aria-pressed=false]").first.click()
    assert page.locator(".trace").count() == before + 1


def test_a_name_like_html_is_shown_as_text(full, report, visit, markup):
    script, link = markup
    page = visit(report)
    assert {script, link} < set(page.locator(".symbol").all_inner_texts())
    page.get_by_role("link", name=script).click()
    page.wait_for_selector("[data-ready]")
    assert page.inner_text("#page h1") == script
    charts = show(page, "series/mix")
    assert f"{link[:11]}… (25%)" in charts["Where the risk comes from"]["ticks"]
    assert link in rows_of(panel(page, "Each holding's part"))
    alone = visit(write_series_report(full, script))
    alone.wait_for_selector("[data-ready]")
    assert alone.title().startswith(script)
    assert page.evaluate("window.ran") is alone.evaluate("window.ran") is None


def test_the_policy_admits_nothing_from_outside(report, visit):
    policy = visit(report).get_attribute("meta[http-equiv=Content-Security-Policy]", "content")
    sources = {source for rule in policy.split("; ") for source in rule.split()[1:]}
    assert policy.startswith("default-src 'none';")
    assert {each for each in sources if "sha256" not in each} == {
        "'none'",
        "'unsafe-inline'",
        "data:",
    }


def test_odd_series_are_drawn_or_explained(mixed_home, tmp_path, visit):
    shutil.copy(Workspace.locate(mixed_home).published, tmp_path)
    page = visit(write_report(Workspace.locate(tmp_path)))
    for symbol in "CONSTANT", "RISING", "STALE", "WILD", "SHORT", "SINGLE":
        charts = show(page, f"series/{symbol}")
        assert all(chart["marks"] for chart in charts.values()), symbol
        assert all(page.locator(".absent").all_inner_texts())
        assert not {"None", "nan", "NaN", "null", "undefined"} & set(
            page.inner_text("main").split()
        )
    show(page, "series/RISING")
    choices = page.get_by_label("The distribution and its tail").locator("option").all_inner_texts()
    assert any(choice.startswith("short position, weekly") for choice in choices)


def test_many_series_make_an_index_that_can_be_searched(tmp_path, visit):
    symbols = [f"S{place:02}" for place in range(30)]
    settings = 'positions = { S17 = 1e6 }\nfits.models = ["normal"]\nhistory.models = ["normal"]'
    weights = ", ".join(f"{symbol} = 0.03" for symbol in symbols)
    settings += f"\nportfolios.wide.weights = {{ {weights} }}"
    build(tmp_path, simulated_prices(symbols, days=260), settings)
    page = visit(write_report(Workspace.locate(tmp_path)))
    assert page.locator(".symbol").all_inner_texts() == ["wide", *symbols]
    linked = page.locator("a.symbol").all_inner_texts()
    assert {"wide", "S17"} < set(linked)
    assert len(linked) == 6
    page.fill("#search", "s2")
    assert page.locator("#answers .symbol:visible").all_inner_texts() == symbols[20:]

    chart = show(page, "series/wide")["Where the risk comes from"]
    (whole,) = query(tmp_path, "from portfolio_risk where is_headline and confidence = 0.99")
    assert chart["ticks"][-1] == "10 others (30%)"
    total = whole["expected_shortfall_exact_amount"]
    assert sum(trace(chart, "ES")["x"]) == pytest.approx(total, **DRAWN)
    parts = panel(page, "Each holding's part")
    assert parts.locator("tbody tr:visible").count() < 30
    parts.get_by_role("button", name="Show all 31 rows").click()  # a tenth of it is cash
    assert parts.locator("tbody tr:visible").count() == 31


def test_a_lone_series_still_links_its_option_book(tmp_path, visit):
    book = 'options.puts = { symbol = "AAA", strikes = [100], days = [30], paths = 2000 }'
    build(tmp_path, simulated_prices(["AAA"], days=300), LIGHT + book)
    workspace = Workspace.locate(tmp_path)
    for path in write_report(workspace), write_series_report(workspace, "AAA"):
        page = visit(path)
        page.get_by_role("link", name="puts").click()
        panel(page, "The smile").wait_for()


def run_only(workspace, table):
    with open_build(workspace, Request(), Progress()) as running:
        for step in builtin_pipeline():
            if table in step.tables:
                run_step(running, step)
        publish_tables(running)


def test_empty_and_stale_tables_are_said_to_be(tmp_path, visit):
    workspace = prepare(tmp_path, simulated_prices(days=300), LIGHT)
    run_only(workspace, "prices")
    assert "no series yet" in visit(write_report(workspace)).inner_text("body")

    build(tmp_path)
    assert visit(write_report(workspace)).locator("#stale").count() == 0

    prepare(tmp_path, simulated_prices(["AAA"], days=310), name="later.csv")
    run_only(workspace, "prices")
    page = visit(write_report(workspace))
    assert "The forecasts below are out of date." in page.inner_text("#stale")
    show(page, "series/AAA")
    assert "Out of date: hill_curve" in panel(page, "Hill plot").inner_text()


def test_without_a_history_the_fits_are_still_drawn(tmp_path, visit):
    start = pd.bdate_range(end=pd.Timestamp.today(), periods=300)[0]  # so that none is stale
    prices = simulated_prices(days=300, start=start)
    build(tmp_path, prices, 'fits.models = ["gpd"]\nhistory.models = []')
    page = visit(write_report(Workspace.locate(tmp_path)))
    assert "the history is turned off" in page.inner_text("body")
    assert "Nothing needs attention." in page.inner_text("#attention")
    assert show(page, "series/AAA").keys() == SERIES_CHARTS - {"Losses against VaR"}
