from contextlib import closing
from pathlib import Path

import click

from knitbrake.bench import Bench, Result
from knitbrake.bench.report import html_page, junit_xml, summary
from knitbrake.bench.scenarios import SCENARIOS, select
from knitbrake.bench.setup import TARGETS, default_scenarios, open_bench
from knitbrake.commands.options import FILE, json_option
from knitbrake.commands.output import copy_progress, print_json
from knitbrake.files import check_writable, write_whole

_NAME_WIDTH = max(map(len, SCENARIOS))


@click.command()
@click.argument("machine", required=False)
@click.option("--target", type=click.Choice(TARGETS), help="Default: virtual.")
@click.option("--port", help="Run on this board instead, on simulated pins.")
@click.option("--rig", help="The port of a Pico that is wired to --port and plays the machine.")
@click.option(
    "-k", "--scenario", "patterns", multiple=True, help="Only names that contain this. May be repeated."
)
@click.option("--list", "list_only", is_flag=True, help="List the scenarios and their promises.")
@click.option("--actual", metavar="MACHINE", help="Play this machine against MACHINE's controller.")
@click.option("--paper", is_flag=True, help="Give the controller the published table, and no raises.")
@click.option("--junit", type=FILE, help="Write JUnit XML.")
@click.option("--html", type=FILE, help="Write a report with plots.")
@json_option
def hil(
    machine: str | None,
    target: str | None,
    port: str | None,
    rig: str | None,
    patterns: tuple[str, ...],
    list_only: bool,
    actual: str | None,
    paper: bool,
    junit: Path | None,
    html: Path | None,
    as_json: bool,
) -> None:
    """Run the firmware against a model of the machine, and judge every stop.

    Example: knitbrake hil ko2 -k break_worst
    """
    chosen = select(patterns)
    if list_only:
        for name in chosen or SCENARIOS:
            click.echo(f"{name:<{_NAME_WIDTH}}  {SCENARIOS[name].__doc__}")
        return
    if machine is None:
        raise click.UsageError("Missing argument 'MACHINE'.")

    check_writable(junit, html, inputs=[machine, actual])
    with copy_progress() as progress:
        bench = open_bench(machine, target, port, rig, actual, paper, progress)
    results: list[Result] = []
    with closing(bench):
        _say(_heading(bench), as_json)
        try:
            for name in chosen or default_scenarios(bench.target):
                results.append(bench.run(SCENARIOS[name]))
                _say(_lines(results[-1]), as_json)
        finally:  # Ctrl-C keeps what has finished.
            if junit:
                write_whole(junit, junit_xml(bench, results))
            if html:
                write_whole(html, html_page(bench, results))
    report = summary(bench, results)
    counts = ", ".join(f"{count} {outcome}" for outcome, count in report["counts"].items())
    _say(f"\n{counts} ({bench.target.evidence})", as_json)
    if as_json:
        print_json(report)
    click.get_current_context().exit(0 if report["passed"] else 1)


def _say(text: str, as_json: bool) -> None:
    click.echo(text, err=as_json)


def _heading(bench: Bench) -> str:
    target = bench.target
    return (
        f"{bench.design.file.name}, table {bench.checksum}, on {target.name} ({target.interpreter})\n\n"
        f"{'':<{_NAME_WIDTH + 5}}{'m/s':>7}{'N m':>7}   yarn of budget"
    )


def _lines(result: Result) -> str:
    colour = {"pass": "green", "FAIL": "red", "skip": "yellow"}[result.verdict]
    lead = f"{click.style(result.verdict, fg=colour)} {result.name:<{_NAME_WIDTH}}"
    lines = []
    for stop in result.stops:
        budget = "" if stop.budget_mm is None else f" of {stop.budget_mm:.0f}"
        lines.append(f"{lead}{stop.speed_mps:7.3f}{stop.peak_nm:7.1f}{stop.yarn_mm:8.1f}{budget} mm")
        lead = " " * (_NAME_WIDTH + 5)
    reasons = [f"       {reason}" for reason in (*result.failures, result.skipped) if reason]
    return "\n".join((lines or [lead.rstrip()]) + reasons)
