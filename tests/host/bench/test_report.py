from xml.etree import ElementTree

import pytest

from knitbrake.bench.targets.virtual import VirtualTarget
from machines import KO2

NAME = '<script>alert("Ї")</script>'


def test_reports_hold_every_stop_and_keep_a_name_as_text(knitbrake, tmp_path):
    (tmp_path / "m.toml").write_text(KO2.replace('"KO-2"', f"'{NAME}'"), encoding="utf-8")
    run = knitbrake(
        "hil",
        "m.toml",
        "-k",
        "restart",
        "-k",
        "cannot_start",
        "--html",
        "r.html",
        "--junit",
        "r.xml",
        "--json",
    )
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "<script" not in page and "http" not in page
    assert "&lt;script&gt;" in page and run.json["table"] in page and run.json["interpreter"] in page
    assert page.count("<polyline") == 2 * 3
    suite = ElementTree.parse(tmp_path / "r.xml").find("testsuite")
    assert (suite.get("name"), suite.get("tests"), suite.get("failures")) == (NAME, "2", "0")


def test_a_board_that_vanishes_fails_that_scenario_and_the_rest_is_kept(knitbrake, tmp_path, monkeypatch):
    play, played = VirtualTarget.play, []

    def die_in_the_second(target, job):
        played.append(job)
        if len(played) == 2:
            target._board._process.kill()
        return play(target, job)

    monkeypatch.setattr(VirtualTarget, "play", die_in_the_second)
    report = knitbrake("hil", "ko2", "-k", "break_nominal", "--html", "r.html", "--json", status=1).json
    assert report["counts"] == {"passed": 1, "failed": 1, "skipped": 4}
    assert "was lost" in (tmp_path / "r.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "options",
    [["--rig", "COM5"], ["--port", "COM5", "--target", "virtual"], ["--html", "missing/r.html"]],
)
def test_options_that_cannot_work_are_refused_before_anything_runs(knitbrake, options):
    assert not knitbrake("hil", "ko2", *options, status=2).stdout
