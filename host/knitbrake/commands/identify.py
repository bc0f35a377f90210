from pathlib import Path
from typing import Any

import click

from knitbrake.board.client import ask, read_records
from knitbrake.board.link import Link, find_port
from knitbrake.commands.options import FILE, json_option, machine_argument, plot_option, port_option
from knitbrake.commands.output import print_facts, print_json
from knitbrake.errors import InputError
from knitbrake.files import check_new, check_writable, write_whole
from knitbrake.machine_file import MachineFile, load_machine, parse_machine, with_new_values
from knitbrake.records import identify as fitting
from knitbrake.records.database import is_database, open_database
from knitbrake.records.traces import StopTrace, from_record, read_csv

_LATEST = 20  # of the recorded traces: a brake drifts


@click.command()
@machine_argument
@click.argument("traces", type=FILE, required=False)
@port_option
@click.option("--latest", type=click.IntRange(1), help="Fit only this many stops, from the end.")
@click.option("--out", type=FILE, help="Write a new machine file with the fitted values.")
@plot_option
@json_option
def identify(
    machine: str,
    traces: Path | None,
    port: str | None,
    latest: int | None,
    out: Path | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Fit drag, brake gain and delay to recorded stops.

    TRACES is a CSV file with stop, time_s, angle_rad and torque_nm, or the database of `log`.
    Without it, the board's own traces are read.

    Example: knitbrake identify my.toml stops.db --out measured.toml
    """
    if traces and port:
        raise InputError("Give either a file of traces or --port, not both.")
    check_new(out)
    check_writable(out, plot)
    file = load_machine(machine)
    known = fitting.Known(
        inertia=file.number("drive", "inertia_kgm2"),
        cutoff_s=file.number("drive", "cutoff_ms") / 1000,
        rise_s=file.number("brake", "rise_ms") / 1000,
        rated_nm=file.number("brake", "max_torque_nm"),
    )
    stops = _read(file, traces, port, known.rated_nm, latest)
    fit = fitting.identify(stops, known, str(traces or "The board"))
    estimates = {"drag_torque_nm": fit.drag_nm, "brake_gain": fit.gain, "delay_ms": fit.delay_ms}
    if plot:
        from knitbrake.plots.identify import plot_fit

        plot_fit(file.name, fit, plot)
    written = out if out and not fit.advice else None
    if written:
        write_whole(written, _measured_file(file, fit, str(written)))

    note = (
        f"Motion cannot tell inertia from torque, so the file's {known.inertia:g} kg m2 is taken as true.\n"
        "The cut-off and the rise time are the file's, too."
    )
    if as_json:
        result: dict[str, Any] = {key: found and found.value for key, found in estimates.items()}
        result["intervals_95"] = {
            k: it and [it.value - it.margin, it.value + it.margin] for k, it in estimates.items()
        }
        extras = {
            "stops": len(fit.curves),
            "rms_rad": fit.rms_rad,
            "inertia_kgm2": known.inertia,
            "note": note,
        }
        print_json(result | extras | {"record_next": fit.advice, "written": written and str(written)})
    else:
        click.echo(
            f"From {len(fit.curves)} stops, with 95 % intervals; {fit.rms_rad:.3f} rad is left unexplained.\n"
        )
        print_facts(
            *((k, f"{it.value:.4g} +- {it.margin:.2g}" if it else "unknown") for k, it in estimates.items())
        )
        ending = (
            f"Wrote {written}." if written else "No file was written." if out else "--out writes a new file."
        )
        click.echo("\n".join(["", note, *fit.advice, ending]))
    click.get_current_context().exit(1 if fit.advice else 0)


def _read(
    file: MachineFile, path: Path | None, port: str | None, rated_nm: float, latest: int | None
) -> list[StopTrace]:
    if path and not is_database(path):
        return read_csv(path, rated_nm)[-(latest or 0) :]
    records = _from_database(file, path) if path else _from_board(file, port)
    return [from_record(fields, rated_nm) for fields in records[-(latest or _LATEST) :]]


def _from_database(file: MachineFile, path: Path) -> list[dict[str, str]]:
    with open_database(path, create=False) as database:
        database.require(file.name)
        return database.traces(file.name)


def _from_board(file: MachineFile, port: str | None) -> list[dict[str, str]]:
    with Link(port or find_port()) as link:
        name = ask(link, "hello", "hello")["name"]
        records = [fields for kind, fields in read_records(link, "log") if kind == "trace"]
    if name != file.name:
        raise InputError(
            f"{link.name}: controls {name!r}, but {file.source} describes {file.name!r}. "
            "Give that machine's file, or another port."
        )
    return sorted(records, key=lambda fields: int(fields["n"]))


def _measured_file(file: MachineFile, fit: fitting.Fit, name: str) -> str:
    """The gain goes into max_torque_nm, which then is what the brake really gives at full setpoint."""
    assert fit.gain and fit.delay_ms
    rated_nm = file.number("brake", "max_torque_nm")
    drive = {"drag_torque_nm": float(f"{fit.drag_nm.value:.4g}")}
    brake = {"max_torque_nm": round(rated_nm * fit.gain.value, 1), "delay_ms": round(fit.delay_ms.value, 2)}
    heading = (
        f"# drag_torque_nm, max_torque_nm and delay_ms are fitted to {len(fit.curves)} stops, "
        f"with a brake gain of {fit.gain.value:.3f}.\n"
    )
    values = {"drive": drive, "brake": brake}
    doubts = {
        "drag_pct": 100 * fit.drag_nm.margin / fit.drag_nm.value,
        "brake_torque_pct": 100 * fit.gain.margin / fit.gain.value,
        "brake_delay_ms": fit.delay_ms.margin,
    }
    if all(file.has("tolerance", key) for key in doubts):
        values["tolerance"] = {
            key: round(file.number("tolerance", key) + by, 2) for key, by in doubts.items()
        }
        heading += "# Their tolerances are widened by the fit's 95 % intervals.\n"
    text = heading + with_new_values(file.text, values)
    parse_machine(text, name)
    return text
