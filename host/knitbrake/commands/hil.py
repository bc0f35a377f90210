from contextlib import closing

import click

from knitbrake.bench import Bench, Result
from knitbrake.bench.report import summary
from knitbrake.bench.scenarios import SCENARIOS, select
from knitbrake.bench.setup import TARGETS, default_scenarios, open_bench
from knitbrake.commands.options import json_option
from knitbrake.commands.output import print_json

_NAME_WIDTH = max(map(len, SCENARIOS))


@click.command()
@click.argument("machine", required=False)
@click.option("--target", type=click.Choice(TARGETS), help="Default: virtual.")
@click.option(
    "-k", "--scenario", "patterns", multiple=True, help="Only names that contain this. May be repeated."
)
@click.option("--list", "list_only", is_flag=True, help="List the scenarios and their promises.")
@click.option("--actual", metavar="MACHINE", help="Play this machine against MACHINE's controller.")
@click.option("--paper", is_flag=True, help="Give the controller the published table, and no raises.")
@json_option
def hil(
    machine: str | None,
    target: str | None,
    patterns: tuple[str, ...],
    list_only: bool,
    actual: str | None,
    paper: bool,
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

    results: list[Result] = []
    with closing(open_bench(machine, target, actual=actual, published=paper)) as bench:
        _say(_heading(bench), as_json)
        for name in chosen or default_scenarios(bench.target):
            results.append(bench.run(SCENARIOS[name]))
            _say(_lines(results[-1]), as_json)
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
    word, colour = (
        ("FAIL", "red") if result.failures else ("skip", "yellow") if result.skipped else ("pass", "green")
    )
    lead = f"{click.style(word, fg=colour)} {result.name:<{_NAME_WIDTH}}"
    lines = []
    for stop in result.stops:
        budget = "" if stop.budget_mm is None else f" of {stop.budget_mm:.0f}"
        lines.append(f"{lead}{stop.speed_mps:7.3f}{stop.peak_nm:7.1f}{stop.yarn_mm:8.1f}{budget} mm")
        lead = " " * (_NAME_WIDTH + 5)
    reasons = [f"       {reason}" for reason in (*result.failures, result.skipped) if reason]
    return "\n".join((lines or [lead.rstrip()]) + reasons)
