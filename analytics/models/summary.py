"""A fit's summary as it is shown, and what a fit keeps in order to make one."""

import html
import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from ..arrays import Floats
from .sample import Options

if TYPE_CHECKING:
    import pandas as pd

_HEADERS = {
    "value_at_risk": "VaR",
    "value_at_risk_lower": "VaR low",
    "value_at_risk_upper": "VaR high",
    "expected_shortfall": "ES",
    "expected_shortfall_lower": "ES low",
    "expected_shortfall_upper": "ES high",
}
_CRITERIA = {"log_likelihood": "log-likelihood", "aic": "AIC", "bic": "BIC"}


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """A fit's figures. It prints as text, and shows as tables in a notebook."""

    model: str
    sample_size: int
    fit: dict[str, Any]  # `fitted_to` and `n`; with a likelihood, `log_likelihood`, `aic`, `bic`
    parameters: "pd.DataFrame"  # columns of `fit_parameters`, by parameter
    risk: "pd.DataFrame"  # columns of `risk_estimates`, by confidence
    tests: "pd.DataFrame"  # columns of `goodness_of_fit`, by test
    warnings: list[str]

    def __repr__(self) -> str:
        parts = [self._heading()]
        parts += [f"{title}\n{table.to_string(index=False)}" for title, table in self._tables()]
        if self.warnings:
            notes = (
                textwrap.fill(f"- {note}", 88, subsequent_indent="  ") for note in self.warnings
            )
            parts.append("\n".join(["Warnings", *notes]))
        return "\n\n".join(parts)

    def _repr_html_(self) -> str:
        parts = [f"<p>{html.escape(self._heading())}</p>"]
        parts += [
            f"<h4>{title}</h4>{table.to_html(index=False)}" for title, table in self._tables()
        ]
        if self.warnings:
            notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.warnings)
            parts.append(f"<h4>Warnings</h4><ul>{notes}</ul>")
        return "".join(parts)

    def _heading(self) -> str:
        text, used = f"{self.model} on {self.sample_size:,} losses", self.fit["fitted_to"]
        if used != "returns":
            text += f", fitted to {self.fit['n']:,} {used.replace('_', ' ')}"
        figures = [
            f"{word} {self.fit[key]:,.2f}" for key, word in _CRITERIA.items() if key in self.fit
        ]
        return "\n".join([f"{text}.", ", ".join(figures)]).strip()

    def _tables(self) -> list[tuple[str, "pd.DataFrame"]]:
        """Each table's figures as text, without the columns that have none."""
        methods = " or ".join(self.risk["interval_method"].dropna().unique()).replace("_", " ")
        risk_title = f"VaR and ES, with 95% intervals by {methods}" if methods else "VaR and ES"
        tables = {"Parameters": self.parameters, risk_title: self.risk, "Tests of fit": self.tests}
        shown = []
        for title, table in tables.items():
            figures = table.select_dtypes(float).dropna(axis="columns", how="all")
            if not figures.empty:
                text = figures.map(_figure, na_action="ignore").fillna("-")
                shown.append((title, text.rename(columns=_HEADERS).reset_index()))
        return shown


def _figure(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e15 else f"{value:.4g}"


class Recurring(Protocol):
    """Answers a model's methods of the same names; see extremes/recurrence.py."""

    def return_level(self, model: Any, years: Any, at: Any) -> float: ...

    def return_levels(self, model: Any, years: Any, at: Any) -> "pd.DataFrame": ...

    def return_period(self, model: Any, loss: Any, at: Any) -> float: ...


class FitOrigin(NamedTuple):
    """What `fit` was given. `summarize` is handed in, since the diagnostics import the models."""

    losses: Floats
    options: Options
    are_events: bool  # whether some share a date
    summarize: Callable[..., Summary]
    recurrence: Recurring | None = None  # for gev and gpd
