"""Keeps the holdings files in the record, and lays out each portfolio's lines as arrays."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa

from ....analytics.books.splits import split_factors
from ....warehouse.building.rows import Row, Rows, nullable
from ....warehouse.building.step import Job, SourceContext, SourceStep, WholeStep
from ....warehouse.building.store import replace_if_changed
from ....warehouse.catalog.builtin import builtin_catalog
from ....warehouse.loading.holdings import KeptHoldings
from ....warehouse.reading.holdings.lots import QUOTES, TERMS
from ....warehouse.reading.sheet import compute
from ....warehouse.settings.portfolios import Portfolio

QUOTE_LISTS = "prices", "market_values", "volatilities"
_LOADED = "select distinct symbol from prices"


def load_holdings(source: SourceContext) -> None:
    connection, settings, rows = source.connection, source.settings, []
    if names := sorted(settings.holdings_files):
        loaded = frozenset(symbol for (symbol,) in connection.execute(_LOADED).fetchall())
        rows = [
            KeptHoldings(connection, source.workspace, settings, name, loaded).update()
            for name in names
        ]
    replace_if_changed(connection, settings, builtin_catalog()["internal.holdings_sources"], rows)


def lay_out_books(job: Job) -> dict[str, Rows]:
    lines, rows = job.inputs["lines"], {}
    loads = {row["load_number"]: row for row in job.inputs["loads"].to_pylist()}
    sources = {row["portfolio"]: row for row in job.inputs["sources"].to_pylist()}
    for name, own in job.settings.portfolios.items():
        row = book_row(name, own, sorted(job.settings.portfolios))
        if own.holdings and not sources[name]["refusal"]:
            held = lines.filter(compute.equal(lines["portfolio"], name))
            row |= line_columns(held, loads, job.inputs["splits"].to_pylist())
            row["labels"] = row["labels"] if own.labels else None
            row["remarks"] += sources[name]["warnings"]
        elif own.holdings:
            row["reason"] = sources[name]["refusal"]
        rows[name] = row
    benchmarks = [
        rows[own.benchmark] | {"symbol": name, "is_benchmark": True}
        for name, own in job.settings.portfolios.items()
        if own.benchmark in rows
    ]
    return {"internal.books": [*rows.values(), *benchmarks]}


def book_row(name: str, own: Portfolio, portfolios: list[str]) -> Row:
    return {
        "symbol": name,
        "is_benchmark": False,
        "rules": own.model_dump_json(exclude_defaults=True),
        "portfolios": portfolios,
    }


def line_columns(held: pa.Table, loads: dict[int, Row], splits: list[Row]) -> Row:
    """From its rows of `holdings`, in order. Of versions without dates, only a last one counts."""
    latest = loads[held["load_number"][-1].as_py()]
    kept = [
        n
        for n, each in loads.items()
        if each is latest or (each["is_dated"] and latest["is_dated"])
    ]
    held = held.filter(compute.is_in(held["load_number"], pa.array(kept, pa.int32())))
    labels = held["labels"].filter(compute.equal(held["date"], held["date"][-1])).to_pylist()
    lines, found = split_factors(
        held.drop_columns("labels").to_pandas(date_as_object=False, strings_to_categorical=True),
        splits,
    )
    has_contracts = not set(lines["type"].unique()) <= {"share", "cash"}
    identity = ["symbol", "currency", *(TERMS if has_contracts else ())]
    entries = lines.groupby(identity, dropna=False, sort=False, observed=True).ngroup().to_numpy()
    # Each entry is placed in the latest version that has it.
    newest = np.lexsort((np.arange(entries.size), -lines["load_number"].to_numpy(), entries))
    firsts = lines.iloc[newest[np.unique(entries[newest], return_index=True)[1]]]
    named: list[Row] = [
        {key: None if pd.isna(cell) else cell for key, cell in each.items()}
        for each in firsts.to_dict("records")
    ]
    dates = lines["date"].to_numpy().astype("datetime64[D]")
    row: Row = {
        "symbols": [each["symbol"] for each in named],
        "currencies": [each["currency"] for each in named],
        "places": [_place(loads[each["load_number"]], latest, each["line"]) for each in named],
        "terms": [None if each["type"] in ("share", "cash") else _terms(each) for each in named],
        "factors": sorted(
            {each[key] for each in named for key in ("underlying", "spread") if each[key]}
        ),
        "entries": entries.astype(np.int32),
        "dates": dates if latest["is_dated"] else None,
        "quantities": lines["quantity"].to_numpy(),
        "loaded_on": None if latest["is_dated"] else dates[-1].item(),
        "latest_line_name": latest["line_name"],
        "labels": labels,
        "splits": json.dumps(found),
        **{name: list(latest[name]) for name in ("excluded", "remarks")},
        "shrinkage": latest["shrinkage"],
    }
    if has_contracts or not np.isnan(lines[list(QUOTES)].to_numpy()).all():
        row |= {
            name: nullable(lines[column].to_numpy()).to_pylist()
            for name, column in zip(QUOTE_LISTS, QUOTES, strict=True)
        }
        row["line_numbers"] = lines["line"].to_numpy()
    return row


def _place(load: Row, latest: Row, line: int) -> str:
    is_earlier = load is not latest and load["name"] == latest["name"]
    version = f"version {load['load_number']} of " if is_earlier else ""
    return f"{version}{load['line_name']} {line}"


def _terms(line: Row) -> str:
    terms = {name: line[name] for name in TERMS if line[name] is not None}
    terms |= {name: str(terms[name].date()) for name in ("expiry", "maturity") if name in terms}
    return json.dumps(
        terms | {name: int(terms[name]) for name in ("coupons_a_year",) if name in terms}
    )


STEPS = [
    SourceStep(
        tables=("holdings", "internal.holdings_loads", "internal.holdings_sources"),
        inputs={"loaded": _LOADED},
        load=load_holdings,
    ),
    WholeStep(
        tables=("internal.books",),
        inputs={
            "lines": "from holdings order by portfolio, date, line",
            "loads": "from internal.holdings_loads",
            "sources": "from internal.holdings_sources",
            "splits": "from internal.splits order by all",
        },
        settings=("portfolios",),
        compute=lay_out_books,
    ),
]
