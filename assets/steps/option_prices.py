"""Prices one book's options under a model, and compares the prices with the market's."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...analytics.arrays import Floats
from ...analytics.caveats import join_warnings
from ...analytics.models.base import WholeDistribution
from ...analytics.models.sample import Options
from ...analytics.numerics.seeds import generator_for
from ...analytics.options.comparison import bands, compare
from ...analytics.options.contracts import Contracts
from ...analytics.options.simulation import Estimates, Walk
from ...analytics.options.underlying import Underlying
from ...analytics.outcomes import FitError
from ...warehouse.building.rows import Row
from ...warehouse.settings.options import OptionBook

EXPIRED = {"status": "expired", "reason": "The option expires on or before as_of."}
_UNREACHED = {
    "status": "unreached",
    "reason": "No path crossed the strike, so the price is the forward's payoff; raise `paths`.",
}
_NO_VOLATILITY = {"status": "undefined", "reason": "No volatility gives this price."}
_FEW_CROSSINGS = 30
_MOST_CONCENTRATION = 0.01


class Pricer:
    """`book` is the row of `option_books`; `options` are contracts, with their quotes if any."""

    def __init__(
        self,
        name: str,
        rules: OptionBook,
        book: Row,
        underlying: Underlying,
        options: Sequence[Row],
    ) -> None:
        self._name, self._rules, self._book, self._underlying = name, rules, book, underlying
        live = [option for option in options if option["days"] > 0]
        self.contracts = contracts = Contracts(
            days=np.array([option["days"] for option in live], dtype=int),
            strikes=np.array([option["strike"] for option in live], dtype=float),
            is_call=np.array([option["kind"] == "call" for option in live], dtype=bool),
            spot=underlying.spot,
            growth_rate=book["rate"] - book["dividend_yield"],
            discount_rate=book["discount_rate"],
        )
        self.market_prices = np.array([option.get("market_price") for option in live], dtype=float)
        self._black_scholes = contracts.black_scholes(book["volatility"])
        figures = _by_row(
            moneyness=contracts.moneyness,
            black_scholes=self._black_scholes,
            market_price=self.market_prices,
            market_implied_volatility=contracts.implied_volatility(
                contracts.time_values(self.market_prices)
            ),
        )
        self._live = [
            self._key(option) | row | {"warning": _quote_warning(option, row)}
            for option, row in zip(live, figures, strict=True)
        ]
        self._expired = [self._key(option) | EXPIRED for option in options if option["days"] <= 0]

    def rows(self, model: type[WholeDistribution], fitting: Options) -> tuple[list[Row], list[Row]]:
        """Those of `option_prices`, and of `option_comparison`."""
        try:
            walk = self._walk(model, fitting)
        except FitError as error:
            failure = {"status": error.status, "reason": error.reason}
            priced = [row | failure for row in self._live]
            compared = [{"moneyness_band": band} | failure for band, _ in self._quoted_bands()]
        else:
            generator = generator_for(self._name, model.name, self._book["as_of"])
            estimates = self.contracts.estimate(walk, self._rules.paths, generator)
            priced = list(self._priced(estimates, walk.model.warning))
            compared = list(self._compared(estimates))
        named = {"model": model.name}
        return [named | row for row in self._expired + priced], [named | row for row in compared]

    def _key(self, option: Row) -> Row:
        terms = {name: option[name] for name in ("days", "strike", "kind")}
        return terms | {"as_of": self._book["as_of"]}

    def _walk(self, model: type[WholeDistribution], fitting: Options) -> Walk:
        fitted = model.fit(self._underlying.sample, fitting)
        walk = Walk(
            fitted, self._book["max_move"], self._underlying.steps_a_year, self._rules.jumps
        )
        if self._rules.volatility is None:
            return walk
        if not (own := walk.volatility()) > 0.0:
            raise FitError("degenerate", "Within max_move, the model's returns do not vary.")
        return replace(walk, stretch=self._rules.volatility / own)

    def _priced(self, estimates: Estimates, fit_warning: str | None) -> Iterator[Row]:
        figures = _by_row(
            price=self.contracts.prices(estimates.time_value),
            std_error=self.contracts.unit * estimates.std_error,
            implied_volatility=self.contracts.implied_volatility(estimates.time_value),
        )
        for index, (row, priced) in enumerate(zip(self._live, figures, strict=True)):
            standing, path_warning = {"status": "ok"}, None
            if not (crossings := int(estimates.crossings[index])):
                standing = _UNREACHED | {"std_error": None}
            elif priced["implied_volatility"] is None:
                standing = _NO_VOLATILITY
            elif estimates.concentration[index] > _MOST_CONCENTRATION:
                path_warning = "A few paths carry the forward, so the error is larger than stated."
            elif crossings < _FEW_CROSSINGS:
                path_warning = f"Only {crossings} of the paths crossed the strike; raise `paths`."
            warning = join_warnings(fit_warning, path_warning, row["warning"])
            yield row | priced | standing | {"warning": warning}

    def _quoted_bands(self) -> Iterator[tuple[str, np.ndarray]]:
        quoted = np.flatnonzero(np.isfinite(self.market_prices))
        return ((band, quoted[mask]) for band, mask in bands(self.contracts.moneyness[quoted]))

    def _compared(self, estimates: Estimates) -> Iterator[Row]:
        columns = (
            self.contracts.prices(estimates.time_value) - self.market_prices,
            self._black_scholes - self.market_prices,
            self.contracts.unit * estimates.std_error,
            self.contracts.strike_ids,
        )
        for band, indexes in self._quoted_bands():
            yield {"moneyness_band": band} | compare(*(column[indexes] for column in columns))


def _quote_warning(option: Row, figures: Row) -> str | None:
    if figures["market_price"] is not None and figures["market_implied_volatility"] is None:
        return "No volatility gives the market's price."
    return option.get("reason")


def _by_row(**columns: Floats) -> list[Row]:
    """With None for NaN."""
    return [
        {
            name: None if math.isnan(value) else value
            for name, value in zip(columns, row, strict=True)
        }
        for row in zip(*(column.tolist() for column in columns.values()), strict=True)
    ]
