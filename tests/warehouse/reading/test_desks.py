"""A desk's file, however it is written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tailhouse.warehouse import TailhouseError
from tailhouse.warehouse.reading.desks.files import read_desk, read_desk_file
from tailhouse.warehouse.reading.desks.vocabulary import ES, VAR, profit_name, risk_name
from tailhouse.warehouse.settings.desks import DeskLayout, DeskSection
from tailhouse.warehouse.settings.inputs import ReadingOptions

PLAIN = """date,pnl,var99,es99
2024-01-12,-1200.5,2000,2500
2024-01-15,300,,2600
2024-01-16,,2100,2700
2024-01-17,15000,2200.25,2800
"""
EXPECTED = {
    "profit": [-1200.5, 300, np.nan, 15000],
    VAR: [[2000, np.nan, 2100, 2200.25]],
    ES: [[2500, 2600, 2700, 2800]],
    "confidences": [0.99],
    "dates": np.array(["2024-01-12", "2024-01-15", "2024-01-16", "2024-01-17"], "datetime64[D]"),
}


def read(folder, text, encoding="utf-8", **layout):
    (folder / "desk.csv").write_text(text, encoding=encoding)
    return read_desk_file(folder / "desk.csv", DeskLayout(**layout), ReadingOptions())


def assert_expected(found):
    for name, values in EXPECTED.items():
        np.testing.assert_array_equal(found.figures[name], values, name)


@pytest.mark.parametrize(
    ("confidence", "names"),
    [
        (0.99, "var99|VaR 99%|99% VaR|VaR_0.99|var_099|VaR 1%|VaR(0.01)|var01|VaR 99.0|Va R 99"),
        (0.99, "1-day 99% VaR|VaR99_1d|var_99_1|VaR (99%, 1D) EUR|Value-at-Risk 99|HistVaR99"),
        (0.975, "var975|VaR 97,5 %|var_97_5|VaR97p5|VaR 2.5%|var_0_975|var025|VaR 97.5 1 day"),
        (0.999, "var999|VaR 99.9%|VaR 0.1%|var_0.001"),
        (0.95, "VaR95|VaR 5%|var_0.05|VaR 95th percentile"),
        (None, "VaR|var1|VaR10|value_at_risk|VaR 2024|VaR 95/99|var005"),
    ],
)
def test_the_confidence_of_a_var_is_found_in_its_name(confidence, names):
    for name in names.split("|"):
        assert risk_name(name)[:2] == (VAR, confidence), name


def test_names_of_es():
    for name in ("ES_97.5", "es975", "CVaR 97.5%", "Expected Shortfall (97.5%)", "Tail VaR 97.5"):
        assert risk_name(name)[:2] == (ES, 0.975), name


@pytest.mark.parametrize(
    "name",
    [
        "VaR 99% 10d",
        "10-day VaR 99",
        "var_99_10",
        "sVaR99",
        "Stressed VaR 99",
        "VaR limit",
        "VaR99 breach",
        "VaR date",
        "variance",
        "PnL YTD",
        "Cumulative P&L",
        "10d PnL",
        "Unexplained P&L",
        "model",
        "price",
        "desk",
    ],
)
def test_other_figures_are_not_taken_for_a_days_var_or_profit(name):
    assert (risk_name(name), profit_name(name)) == (None, None)


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("plain", "pnl|P&L|P/L|PL|Profit and Loss|Profit/Loss|Daily PnL (EUR)|profit|GuV|return"),
        ("hypothetical", "HPL|Hypothetical P&L|hypo_pnl|CleanPnL|hypothetical"),
        ("actual", "APL|actual|Actual P&L|dirty_pl"),
        ("theoretical", "RTPL|Risk-theoretical P&L|model_profit|RT PnL"),
    ],
)
def test_the_kind_of_profit_is_found_in_its_name(kind, names):
    for name in names.split("|"):
        assert (profit_name(name).kind, profit_name(name).is_loss) == (kind, False), name


@pytest.mark.parametrize(
    ("profit", "names"),
    [
        (-5, "Loss/(Profit)|(Gain)/Loss|Losses (gains)|Profit (-) / Loss (+)|Loss (+)|loss"),
        (-5, "P&L (+ = loss)|PnL (losses positive)|PnL (positive is a loss)|Loss (+) / Gain (-)"),
        (5, "Profit/(Loss)|(Loss)/Gain|Profit (+) / Loss (-)|Profit and loss (+/-)|P&L (profit)"),
        (5, "Loss (negative)|Profit/Loss (positive = gain)|P&L (- = loss)|Loss (-) / Gain (+)"),
    ],
)
def test_the_name_says_which_side_is_positive(tmp_path, profit, names):
    for name in names.split("|"):
        found = read(tmp_path, f"date,{name},var99\n2024-01-12,5,9\n")
        assert found.figures["profit"].tolist() == [profit], name


@pytest.mark.parametrize(
    ("header", "currency"),
    [
        ("Hypothetical P&L (EUR),VaR 99% (EUR)", "EUR"),
        ("pnl,var99_chf", "CHF"),
        ("P&L €,VaR 99% €", "EUR"),
        ("EUR/USD P&L,VaR 99% ($)", "USD"),
        ("P&L $,VaR 99% $", None),
        ("P&L (EUR k),VaR 99% (EUR k)", None),
        ("P&L (€m),VaR 99% (€m)", None),
        ("P&L (EUR '000),VaR 99%", None),
        ("pnl,var99", None),
    ],
)
def test_the_headers_give_the_currency_where_it_is_sure(tmp_path, header, currency):
    assert read(tmp_path, f"date,{header}\n2024-01-12,5,9\n").currency == currency
    assert read(tmp_path, f"date,{header}\n2024-01-12,5%,9%\n").currency is None


def test_figures_in_different_currencies_are_refused(tmp_path):
    for header in ("P&L (EUR),VaR 99% (USD)", "pnl_gbp,var99_eur", "P&L €,VaR 99% $"):
        with pytest.raises(TailhouseError, match=r"line 1: .* name different currencies"):
            read(tmp_path, f"date,{header}\n2024-01-12,5,9\n")
    for header in ("P&L (EUR),VaR 99%", "EUR/USD P&L,VaR 99% ($)", "P&L €,var99_eur"):
        assert read(tmp_path, f"date,{header}\n2024-01-12,5,9\n").figures["profit"] == [5]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        "Händler Müller\n\nDatum;GuV;VaR 99 %;ES 99 %\n17.01.2024;15.000,00;-2.200,25;-2.800\n"
        "16.01.2024;#N/A;-2.100;-2.700\n15.01.2024;300;;-2.600\n12.01.2024;-1.200,5;-2.000;-2.500\n"
        "Summe;14.099,5;;\n",
        "COB,Desk,P&L,P&L YTD,99% VaR,VaR limit,CVaR 99%\n"
        '1/12/2024,a,"(1,200.50)",1,"(2,000)",9,2500\n'
        '1/13/2024,a,,,,,\n1/15/2024,a,$300,1,n/a,9,2600\n1/16/2024,a,,1,"(2,100)",9,2700\n'
        '1/17/2024,a,"$15,000",1,"(2,200.25)",9,2800\n1/18/2024,a,,,,,\n',
        "\tloss\tvalue_at_risk\texpected_shortfall\tconfidence\n2024-01-12\t1200.5\t2000\t2500\t0.99\n"
        "2024-01-15\t-300\t\t2600\t99%\n2024-01-16\t\t2100\t2700\t99\n"
        "2024-01-17\t-15000\t2200.25\t2800\t0.99\n\t\t1\t2\t0.99\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_every_way_of_writing_gives_the_same_figures(tmp_path, text, encoding):
    assert_expected(read(tmp_path, text, encoding))


@pytest.mark.parametrize("suffix", ["xlsx", "parquet"])
def test_workbooks_and_parquet(tmp_path, suffix):
    read(tmp_path, PLAIN)
    frame = pd.read_csv(tmp_path / "desk.csv", parse_dates=["date"], index_col="date")
    path = tmp_path / f"desk.{suffix}"
    frame.to_excel(path) if suffix == "xlsx" else frame.to_parquet(path)
    assert_expected(read_desk_file(path, DeskLayout(), ReadingOptions()))


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.permutations(range(4)), st.permutations(range(1, 5)))
def test_the_order_of_rows_and_columns_changes_nothing(tmp_path_factory, columns, rows):
    cells = [line.split(",") for line in PLAIN.splitlines()]
    text = "\n".join(",".join(cells[row][at] for at in columns) for row in (0, *rows))
    assert_expected(read(tmp_path_factory.mktemp("desk"), text))


def test_settings_name_the_columns(tmp_path):
    text = PLAIN.replace("pnl,var99,es99", "a,b,c")
    assert_expected(
        read(tmp_path, text, profit="a", value_at_risk={"3": 0.99}, expected_shortfall={"C": 0.99})
    )


def test_three_profits_and_es_at_its_own_confidence(tmp_path):
    found = read(
        tmp_path, "date,actual,RTPL,pnl,var99,es975,Rates VaR 99\n2024-01-12,1,2,3,5,4,6\n"
    )
    profits = [found.figures[name][0] for name in ("actual_profit", "model_profit", "profit")]
    assert profits == [1, 2, 3]
    np.testing.assert_array_equal(found.figures[VAR], [[np.nan], [5]])
    np.testing.assert_array_equal(found.figures[ES], [[4], [np.nan]])
    assert found.reading.endswith("Not used: 'Rates VaR 99'.")


@pytest.mark.parametrize("sign", ".,")
def test_whole_amounts_with_thousands_marks(tmp_path, sign):
    text = "date;pnl;var99\n2024-01-12;-1_234;20_100\n2024-01-15;{};20_101\n".replace("_", sign)
    sure, guessed = (read(tmp_path, text.format(last)) for last in ("532", f"5{sign}321"))
    assert (sure.figures["profit"].tolist(), sure.warnings) == ([-1234, 532], [])
    assert guessed.figures["profit"].tolist() == [-1234, 5321]
    assert "taken to set off thousands" in guessed.warnings[0]
    with pytest.raises(TailhouseError, match="decimals or thousands"):
        read(tmp_path, text.format("532").replace("100", "102"))


def test_percentages_are_fractions(tmp_path):
    found = read(tmp_path, "date,return,VaR 99%\n2024-01-12,-0.5%,2%\n2024-01-15,0,2.5%\n").figures
    assert (found["profit"].tolist(), found[VAR].tolist()) == ([-0.005, 0], [[0.02, 0.025]])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("pnl", "x", "no column is named 'P&L'.*--profit"),
        ("var99", "x", "no column is named 'VaR'.*--value-at-risk"),
        ("var99", "VaR", "line 1: 'VaR' does not say its confidence"),
        ("es99", "ES", "line 1: 'ES' does not say its confidence"),
        ("es99", "VaR 99%", "line 1: 'var99', 'VaR 99%' could each be the VaR"),
        ("es99", "HPL", "line 1: 'HPL', 'pnl' could each be the P&L"),
        ("01-16", "01-12", "line 4: a second row for 2024-01-12; the first is on line 2"),
        (",2100", ",-2100", "line 4: the VaR is of mixed sign: '-2100' under 'var99'"),
        ("2700", "2000", "line 4: the 99% ES, '2000' under 'es99', is below the 99% VaR"),
        ("es99", "var95", "line 2: the 99% VaR, '2000' under 'var99', is below the 95% VaR"),
        ("300", "3OO", "line 3: '3OO' under 'pnl' is not a number"),
        ("300", "3%", "line 3: '3%' under 'pnl' is in another unit"),
        ("2024-01-15", "", "line 3: 'date' is empty"),
        ("2024-01-15", "soon", "line 3: 'soon' under 'date' is not a date"),
        ("15000", "15,000", "line 5: the row has 5 cells"),
        ("es99", "pit", "line 2: '2500' under 'pit' is not a probability"),
    ],
)
def test_a_refusal_names_the_file_line_and_cause(tmp_path, old, new, message):
    with pytest.raises(TailhouseError, match=rf"desk\.csv[,:] {message}"):
        read(tmp_path, PLAIN.replace(old, new))


def test_in_a_workspace_the_advice_is_a_setting(tmp_path):
    (tmp_path / "d.csv").write_text(PLAIN.replace("var99", "VaR"))
    with pytest.raises(TailhouseError) as error:
        read_desk(tmp_path, "rates", DeskSection(file="d.csv"), ReadingOptions())
    assert str(error.value).endswith('value_at_risk = { "COLUMN" = 0.99 } under [desks.rates].')
