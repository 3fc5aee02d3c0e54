"""Takes files or symbols out of the warehouse."""

from collections.abc import Sequence
from pathlib import Path

from ..duck import Connection, scalar, transaction
from ..errors import TailhouseError, nearest
from ..workspace import Workspace
from .holdings import holdings_versions, remove_holdings
from .journal import INBOX, Load, Removal
from .ledger import REFUSED, Ledger


def remove(
    connection: Connection,
    workspace: Workspace,
    *,
    names: Sequence[str] = (),
    symbols: Sequence[str] = (),
    files: Sequence[str] = (),
) -> None:
    """Each of `names` is a symbol or a file. What remains is as if they had never been loaded."""
    with transaction(connection):
        ledger = Ledger(connection, workspace)
        ledger.catch_up()
        loads = ledger.current_loads
        known = ledger.symbols_of(load.number for load in loads)
        found = {name: _versions(name, loads, workspace) for name in (*names, *files)}
        for name in names:
            if name in known and found[name]:
                raise TailhouseError(f"{name!r} is a symbol and a file: use --symbol or --file.")
        wanted_symbols = [*symbols, *(name for name in names if name in known)]
        wanted_files = [*files, *(name for name in names if name not in known)]
        for name in wanted_symbols:
            if name not in known:
                raise TailhouseError(f"No symbol {name!r} is loaded. {nearest(name, known)}")
        of_holdings = {
            name: holdings_versions(connection, name) for name in wanted_files if not found[name]
        }
        for name in wanted_files:
            if not (found[name] or of_holdings[name]):
                _require_not_refused(connection, name)
                kind = "symbol or file" if name in names else "file"
                choices = {load.name for load in loads} | (known if name in names else set())
                raise TailhouseError(f"No {kind} {name!r} is loaded. {nearest(name, choices)}")
        if numbers := [number for each in of_holdings.values() for number in each]:
            remove_holdings(connection, numbers)
        removal = Removal(
            number=ledger.next_number,
            symbols=sorted(set(wanted_symbols)),
            loads=sorted({load.number for name in wanted_files for load in found[name]}),
        )
        if removal.symbols or removal.loads:
            ledger.apply_removal(removal)
            ledger.journal.append([removal])


def _require_not_refused(connection: Connection, name: str) -> None:
    query = "select count(*) from price_files where status = ? and name = ?"
    if scalar(connection, query, [REFUSED, name]):
        raise TailhouseError(
            f"{name!r} was refused, so nothing of it is loaded. To end its warning, mend it, or "
            "delete it from the inbox or the settings."
        )


def _versions(name: str, loads: list[Load], workspace: Workspace) -> list[Load]:
    """The loads of the file with this name or path, or the one with this number."""

    def path_of(load: Load) -> Path:
        return Path(workspace.inbox if load.origin == INBOX else load.origin, load.name)

    path = Path(name).parent.resolve() / Path(name).name
    if at_path := [load for load in loads if path_of(load) == path]:
        return at_path
    named = [load for load in loads if load.name == name]
    if len({load.origin for load in named}) > 1:
        paths = ", ".join(sorted({str(path_of(load)) for load in named}))
        raise TailhouseError(f"Several files are called {name!r}: {paths}. Give the path of one.")
    return named or [load for load in loads if f"#{load.number}" == name]
