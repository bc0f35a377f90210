import csv
import sqlite3
from contextlib import closing

import pytest

from knitbrake.bench.targets.virtual import free_port
from knitbrake.commands.monitor import _watch
from knitbrake.machine_file import parse_machine
from knitbrake.records.summary import summarise
from machines import KO2, ko2
from shared_calc import protocol
from virtual_boards import virtual_board

NAME = '=Машина "1"\'); DROP TABLE stops; [red]'


def test_two_machines_and_a_second_pull(knitbrake, tmp_path):
    odd = parse_machine(KO2.replace('"KO-2"', f"'''{NAME}'''"), "m.toml")
    with virtual_board(odd, actual=ko2(brake={"max_torque_nm": 160})) as (url, _):
        assert knitbrake("status", "--port", url, "--json").json["name"] == NAME
        first = knitbrake("log", "--port", url, "--json").json
        assert knitbrake("log", "--port", url, "--json").json == first | {"new_stops": 0}
    assert first["new_stops"] == 6
    (machine,) = first["machines"]
    assert [(cause["cause"], cause["stops"]) for cause in machine["causes"]] == [
        ("thread_break", 4),
        ("stop_button", 2),
    ]
    assert [group["strength_pct"] for group in machine["brake"]["trend"]] == pytest.approx([80] * 4, abs=4)

    with virtual_board(ko2(), stops=2) as (url, _):
        assert knitbrake("log", "--port", url, "--json").json["new_stops"] == 2
    assert NAME in knitbrake("log", "--offline", "--csv", "all.csv").stdout
    rows = list(csv.DictReader((tmp_path / "all.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert [row["machine"] for row in rows] == ["'" + NAME] * 6 + ["KO-2"] * 2
    assert int(rows[-1]["yarn_mm"]) == pytest.approx(135.3, abs=3)  # the closed form's, at 1.1 m/s
    assert "--machine" in knitbrake("log", "--offline", "--traces", "t.csv", status=2).stderr
    assert "overwrite" in knitbrake("log", "--offline", "--csv", "stops.db", status=2).stderr


def test_a_run_that_a_reset_ended_is_recorded_and_a_torn_line_skipped(knitbrake):
    running = protocol.encode("state", {"fault": 0, "service": 0, "running": 1}.items())
    with virtual_board(
        ko2(), stops=0, flash={"state.txt": running, "stops/0.log": b"KB1 stop n=1 \xff\xfe"}
    ) as (url, _):
        (machine,) = knitbrake("log", "--port", url, "--json").json["machines"]
    assert machine["causes"] == [{"cause": "reset", "stops": 1, "over_budget": 0, "most_yarn_mm": None}]


def test_the_trend_shows_a_fading_brake_across_a_new_rating():
    def stop(order):
        rated = 200 if order < 50 else 100
        strength = (200 - 0.2 * order) / rated * 100
        return {
            "cause": "thread_break",
            "verdict": "within",
            "yarn_mm": 140,
            "strength_pct": strength,
            "rated_nm": rated,
        }

    assert summarise([stop(order) for order in range(100)])["brake"][
        "change_pct_per_100_stops"
    ] == pytest.approx(-20)


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        ("CREATE TABLE t (a)", "another program's"),
        ("PRAGMA application_id = 0x4B42524B; PRAGMA user_version = 2", "format 2"),
    ],
)
def test_a_foreign_database_is_left_alone(knitbrake, tmp_path, script, complaint):
    with closing(sqlite3.connect(tmp_path / "stops.db")) as connection:
        connection.executescript(script)
    before = (tmp_path / "stops.db").read_bytes()
    assert complaint in knitbrake("log", "--offline", status=2).stderr
    assert (tmp_path / "stops.db").read_bytes() == before


def test_the_monitor_reconnects(knitbrake):
    port = free_port()
    lines = (line for line, _ in _watch(f"socket://127.0.0.1:{port}"))
    with virtual_board(ko2(), stops=1, port=port) as (url, _):
        assert "state=held" in knitbrake("monitor", "--port", url, "--seconds", 0).stdout
        assert "stops=1" in next(lines)
    assert "Waiting to reconnect" in next(lines)
    assert "Waiting to reconnect" in next(lines)
    with virtual_board(ko2(), stops=2, port=port):
        assert "stops=2" in next(lines)
