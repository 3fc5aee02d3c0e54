"""tailhouse ui"""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from ..warehouse.errors import TailhouseError
from ..warehouse.workspace import HOME_VARIABLE, UI_PORT_VARIABLE, Workspace
from .options import HomeOption
from .terminal import note

_HOST = "127.0.0.1"
# Dagster's `dg` command, from this environment whatever the PATH holds.
_DG = "from dagster_dg_cli.cli import main; main()"


def ui(
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 3000,
    home: HomeOption = None,
) -> None:
    """Start the Dagster UI and its daemon, on this machine only."""
    workspace = Workspace.locate(home)
    workspace.create()
    _require_free(port)

    from .dagster_home import set_aside_damaged_runs, usable_dagster_home

    set_aside_damaged_runs(workspace, note)
    with usable_dagster_home(workspace) as dagster_home:
        note(f"Starting http://{_HOST}:{port} for {workspace.home}. Ctrl-C stops it.")
        os.environ[HOME_VARIABLE] = str(workspace.home)
        os.environ[UI_PORT_VARIABLE] = str(port)
        os.environ["DAGSTER_HOME"] = str(dagster_home)
        _report_builds(workspace)
        _start_dagster(workspace, dagster_home, port)


def _report_builds(workspace: Workspace) -> None:
    """The sensor would too, but only after the page had opened with nothing materialized."""
    if not workspace.published.exists():
        return

    import dagster as dg

    from ..assets.embedding import Embedding
    from ..assets.events import unreported_events

    try:
        with dg.DagsterInstance.get() as instance:
            for event in unreported_events(Embedding(workspace.home), instance)[0]:
                instance.report_runless_asset_event(event)
    except Exception as error:
        cause = str(error).strip().partition("\n")[0]
        note(f"Warning: Dagster has not been told of the latest build. {cause}")


def _start_dagster(workspace: Workspace, dagster_home: Path, port: int) -> None:
    command = [sys.executable, "-c", _DG, "dev", "--host", _HOST, "--port", str(port)]
    command += ["--module-name", "tailhouse.assets.definitions", "--log-level", "warning"]
    # Dagster puts its working directory on the import path, so keep that clear of users' files.
    # It would take the folder behind a link for another one, with settings that it ignores.
    os.chdir(dagster_home if dagster_home == workspace.dagster_home else dagster_home.parent)
    if os.name == "posix":
        # A background job inherits an ignored SIGINT, and Dagster would then ignore SIGTERM too.
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        os.execv(sys.executable, command)  # signals then reach Dagster itself
    raise typer.Exit(subprocess.call(command))


def _require_free(port: int) -> None:
    try:
        socket.create_server((_HOST, port)).close()
    except OSError as error:
        cause = os.strerror(error.errno or 0)
        raise TailhouseError(f"Cannot listen on port {port}: {cause}. Try --port.") from error
