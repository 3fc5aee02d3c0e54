"""Files that the first release misread or took without a check are replayed as it read them."""

import json
import shutil

import pandas as pd

from tailhouse.warehouse.loading import intake
from tailhouse.warehouse.storage.format_1_reader import read_as_format_1

DAYS = pd.bdate_range("2024-01-08", periods=15)
FILES = {
    "codes.csv": "Stkcd,Trddt,Clsprc\n" + "".join(f"000991,{d:%F},{d.day}.5\n" for d in DAYS),
    "raw.csv": "date,close,close_qfq\n" + "".join(f"{d:%F},{d.day}.5,{d.day}.25\n" for d in DAYS),
    "slipped.csv": "date,close\n" + "".join(f"{d - pd.Timedelta('1h')},{d.day}\n" for d in DAYS),
    "sound.csv": "date,close\n" + "".join(f"{d:%F},{d.day}\n" for d in DAYS),
}


def test_a_replay_gives_the_stored_prices_and_the_upgrade_says_what_would_differ(desk, monkeypatch):
    for name, text in FILES.items():
        desk.drop(name, text)
    with monkeypatch.context() as release:
        release.setattr(intake, "read_file", read_as_format_1)
        desk.load()
    stored = desk.prices()
    assert (sorted(stored), stored["raw"][8], min(stored["slipped"])) == (
        ["Clsprc", "Stkcd", "raw", "slipped", "sound"],
        8.5,
        7,
    )
    connection = desk.build.connection
    for number, text in desk.rows("from internal.journal"):  # as the first release wrote them
        entry = json.loads(text)
        del entry["follows_first_rules"], entry["result_hash"]
        connection.execute(
            "update internal.journal set entry = ? where number = ?", [json.dumps(entry), number]
        )
    connection.execute("delete from internal.loading_upgrades")
    shutil.rmtree(desk.workspace.kept_rows)
    desk.load()
    warnings = [each for each in desk.notices if "stay as they were loaded" in each]
    assert len(warnings) == 3
    for warning, words in zip(warnings, ["symbols", "'close_qfq'", "weekend"], strict=True):
        assert words in warning

    desk.load(desk.write("later.csv", {symbol: {31: 99} for symbol in stored}))
    desk.remove("later.csv")  # makes every symbol again from its original
    assert desk.prices() == stored

    desk.remove("#2")
    desk.load(desk.workspace.inbox / "raw.csv")
    assert desk.prices()["raw"][8] == 8.25
