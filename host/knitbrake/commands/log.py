from pathlib import Path
from typing import Any

import click

from knitbrake.board.client import ask, read_records
from knitbrake.board.link import Link, find_port
from knitbrake.commands.options import FILE, json_option, port_option
from knitbrake.commands.output import print_json, print_table
from knitbrake.errors import InputError
from knitbrake.files import check_writable, write_csv
from knitbrake.records.database import COLUMNS, open_database
from knitbrake.records.summary import summarise


@click.command()
@port_option
@click.option("--db", type=FILE, default="stops.db", show_default=True, help="The SQLite file.")
@click.option("--offline", is_flag=True, help="Read no board; show what the database holds.")
@click.option("--machine", help="Show this machine. Default: the board's, or all of them offline.")
@click.option("--csv", "csv_path", type=FILE, help="Export the stops.")
@click.option("--traces", type=FILE, help="Export one machine's traces, as `identify` reads them.")
@json_option
def log(
    port: str | None,
    db: Path,
    offline: bool,
    machine: str | None,
    csv_path: Path | None,
    traces: Path | None,
    as_json: bool,
) -> None:
    """Pull a board's stops into a database, and show their causes and the brake's trend.

    Example: knitbrake log --port COM5 --csv stops.csv
    """
    check_writable(db, csv_path, traces)
    added, shown = 0, machine
    if not offline:
        with Link(port or find_port()) as link:
            hello, records = ask(link, "hello", "hello"), read_records(link, "log")
        shown = machine or hello["name"]
    with open_database(db, create=not offline) as database:
        if not offline:
            added = database.add(hello["name"], hello["id"], records)
        if machine:
            database.require(machine)
        stops = {name: database.stops(name) for name in database.machines() if shown in (None, name)}
        if traces:
            from knitbrake.records.traces import from_record, write_traces

            if len(stops) > 1:
                raise InputError(f"--traces takes one machine. Choose with --machine: {', '.join(stops)}.")
            rated_nm = next((rows[-1]["rated_nm"] for rows in stops.values()), 0)
            recorded = [from_record(fields, rated_nm) for name in stops for fields in database.traces(name)]
            write_traces(traces, recorded, rated_nm)
    if csv_path:
        write_csv(csv_path, COLUMNS, (list(stop.values()) for rows in stops.values() for stop in rows))

    summaries = [{"name": name, **summarise(rows)} for name, rows in stops.items()]
    if as_json:
        print_json({"new_stops": added, "machines": summaries})
        return
    if not offline:
        click.echo(f"{added} new stops in {db}.")
    for summary in summaries:
        _print(summary)


def _print(summary: dict[str, Any]) -> None:
    click.echo(f"\n{summary['name']}: {summary['stops']} stops\n")
    rows = (["-" if value is None else str(value) for value in cause.values()] for cause in summary["causes"])
    print_table(("cause", "stops", "over budget", "most yarn mm"), rows, text_columns=(0,))
    brake = summary["brake"]
    if not brake["trend"]:
        click.echo("\nNo stop was braked hard enough to show the brake's strength.")
        return
    click.echo(f"\nThe brake's strength, of its rated {brake['rated_nm']:g} N m:")
    for group in brake["trend"]:
        span = "stops {first}-{last}".format(**group)
        click.echo(
            f"  {span:<18}{group['strength_pct']:4.0f} %  {'#' * min(round(group['strength_pct'] / 2.5), 50)}"
        )
    if brake["change_pct_per_100_stops"] is not None:
        click.echo(f"It changes by {brake['change_pct_per_100_stops']:+.1f} % in 100 stops.")
