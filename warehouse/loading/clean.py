"""Loads clean CSV and Parquet price files into `prices`."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..duck import Connection
from ..errors import TailhouseError


def load_prices(connection: Connection, paths: Sequence[Path], symbol: str | None) -> None:
    for path in paths:
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            connection.register("loaded", _read(file, symbol))
            connection.execute(
                """
                delete from prices using loaded
                where prices.symbol = loaded.symbol and prices.date = loaded.date;
                insert into prices select symbol, date, price from loaded
                """
            )
            connection.unregister("loaded")


def _read(path: Path, symbol: str | None) -> pd.DataFrame:
    try:
        is_parquet = path.suffix == ".parquet"
        frame = pd.read_parquet(path) if is_parquet else pd.read_csv(path)
        frame["date"] = pd.to_datetime(frame["date"], format="ISO8601")
    except (OSError, ValueError, KeyError) as error:
        raise TailhouseError(f"{path}: cannot be read: {error}") from error
    if "symbol" not in frame:
        frame = frame.rename(columns={"close": symbol or path.stem})
        frame = frame.melt("date", var_name="symbol", value_name="close")
    frame = frame.rename(columns={"close": "price"}).dropna().drop_duplicates()
    if frame.duplicated(["symbol", "date"]).any():
        raise TailhouseError(f"{path}: two different prices for one symbol and date.")
    return frame
