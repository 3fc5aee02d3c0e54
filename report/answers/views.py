"""Reads each small view once, however many answers ask for their rows of it."""

from collections import defaultdict

from ...warehouse.duck import Connection, Row, fetch_rows


class Views:
    """Given a `symbol`, only its rows are read."""

    def __init__(self, connection: Connection, symbol: str | None = None) -> None:
        self.connection, self.symbol = connection, symbol
        self._read: dict[str, dict[str, list[Row]]] = {}

    def by_subject(self, query: str, subject: str = "symbol") -> dict[str, list[Row]]:
        """The query's rows in their order, by the column that names a series, book or desk."""
        if query not in self._read:
            chosen = f"from ({query}) where {subject} = coalesce(?, {subject})"
            self._read[query] = groups = defaultdict(list)
            for row in fetch_rows(self.connection, chosen, [self.symbol]):
                groups[row[subject]].append(row)
        return self._read[query]

    def rows(self, name: str, query: str, subject: str = "symbol") -> list[Row]:
        return self.by_subject(query, subject).get(name, [])
