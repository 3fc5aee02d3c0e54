import dagster as dg
import pytest

from support import LIGHT, build, prepare, simulated_prices
from tailhouse.assets import automation as sensor


@pytest.fixture
def tick(tmp_path, monkeypatch):
    """Lets some seconds pass, then returns whether the sensor asks for a run."""
    monkeypatch.setenv("TAILHOUSE_HOME", str(tmp_path))
    context = dg.build_sensor_context()

    class Clock:
        now = 0.0

        def time(self):
            return self.now

    clock = Clock()
    monkeypatch.setattr(sensor, "time", clock)

    def after(seconds):
        clock.now += seconds
        return isinstance(sensor.inbox_sensor(context), dg.RunRequest)

    return after


def test_it_waits_until_a_file_is_fully_written_and_then_runs_once(tmp_path, tick):
    path = prepare(tmp_path).inbox / "slow.csv"
    assert [tick(30), tick(30)] == [False, False]
    path.write_text("date,close\n")
    for day in range(1, 4):
        assert not tick(30)
        with path.open("a") as file:
            file.write(f"2020-01-0{day},10\n")
    assert [tick(30), tick(10), tick(15), tick(30)] == [False, False, True, False]


def test_it_ignores_downloads_in_progress_and_files_already_loaded(tmp_path, tick):
    build(tmp_path, simulated_prices(days=30), LIGHT, only=["prices"])
    (tmp_path / "inbox" / "next.csv.crdownload").write_text("date,clo")
    assert [tick(30), tick(30)] == [False, False]
    prepare(tmp_path, simulated_prices(days=31))
    assert [tick(30), tick(30)] == [False, True]
