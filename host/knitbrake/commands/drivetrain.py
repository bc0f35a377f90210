from pathlib import Path
from typing import Any

import click

from knitbrake.commands.options import Number, json_option, machine_argument, plot_option
from knitbrake.commands.output import print_facts, print_json
from knitbrake.errors import InputError
from knitbrake.machine_file import load_machine
from knitbrake.mechanics import drivetrain as method

_TORQUE = Number(1e-3, 1e6)
_TRIAL_NM = 100  # where neither the file nor an option gives a torque


@click.command()
@machine_argument
@click.option(
    "--range", "span", type=Number(1e-2, 1e9), nargs=2, help="First stiffnesses to search, in N m/rad."
)
@click.option("--start-torque", type=_TORQUE, help="The motor's, in N m. Default: twice the drag.")
@click.option("--brake-torque", type=_TORQUE, help="In N m. Default: the ceiling plus the tolerance.")
@plot_option
@json_option
def drivetrain(
    machine: str,
    span: tuple[float, float] | None,
    start_torque: float | None,
    brake_torque: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Modes, the best stiffness, and the link torques in a start and a stop.

    Example: knitbrake drivetrain examples/drivetrain.toml --range 500 5000
    """
    file = load_machine(machine)
    train, drag = method.read_drivetrain(file), method.drag_nm(file)
    low, high = sorted(span or (train.stiffnesses[0] / 10, train.stiffnesses[0] * 10))
    best = train.best_stiffness(low, high)
    start_nm = start_torque or 2 * drag or _TRIAL_NM
    if start_nm <= drag:
        raise InputError(f"--start-torque {start_nm:g} does not overcome the drag of {drag:g} N m.")
    if not brake_torque and file.has("brake"):
        brake_torque = method.allowed_brake_torque_nm(file) * method.strongest_brake(file)
    brake_nm = _TRIAL_NM if brake_torque is None else brake_torque
    events = {
        "start": (start_nm, [method.Load(0, start_nm - drag)]),
        "stop": (brake_nm, method.stop_loads(file, brake_nm)),
    }
    transients = {event: train.simulate(loads, drag) for event, (_, loads) in events.items()}

    result: dict[str, Any] = {
        "modes": [{"frequency_hz": hz, "decay_rate_per_s": rate} for hz, rate in train.modes],
        "decay_rate_per_s": train.decay_rate,
        "best_decay_rate_per_s": train.decay_bound,
        "optimal_first_stiffness_nm_per_rad": train.optimal_stiffness,
        "formula_first_stiffness_nm_per_rad": train.formula_stiffness,
        "g_is_positive": train.g_is_positive,
        "meets_inertia_rule": train.meets_inertia_rule,
        "best_in_range": {
            "range_nm_per_rad": [low, high],
            "first_stiffness_nm_per_rad": best,
            "decay_rate_per_s": train.with_first_stiffness(best).decay_rate,
        },
    }
    for event, (torque, loads) in events.items():
        gentler = train.gentler_rise(loads, drag)
        result[event] = {
            "torque_nm": torque,
            "peak_link_torques_nm": transients[event].peaks_nm,
            "settling_time_s": transients[event].settling_s,
            "gentler_rise_s": gentler and gentler[0],
            "gentler_peak_nm": gentler and gentler[1],
        }
    if plot:
        from knitbrake.plots.mechanics import plot_drivetrain

        plot_drivetrain(file.name, train, (low, high), transients, plot)
    if as_json:
        print_json(result)
    else:
        _print(result)


def _print(result: dict[str, Any]) -> None:
    optimum, formula = (result[f"{kind}_first_stiffness_nm_per_rad"] for kind in ("optimal", "formula"))
    verdict = f"{optimum:.1f} N m/rad; the true roots agree" if optimum else "none"
    if not optimum and formula is not None:
        verdict += (
            f": the formula gives {formula:.1f}{', but the true roots disagree' if formula > 0 else ''}"
        )
    best, met = result["best_in_range"], {True: "met", False: "not met"}
    facts = [
        *(
            ("mode", "{frequency_hz:.1f} Hz, decaying at {decay_rate_per_s:.3f} /s".format(**m))
            for m in result["modes"]
        ),
        ("decay rate", "{decay_rate_per_s:.3f} /s, of {best_decay_rate_per_s:.3f} at most".format(**result)),
        (
            "conditions",
            f"G > 0 {met[result['g_is_positive']]}; inertia rule {met[result['meets_inertia_rule']]}",
        ),
        ("optimal first stiffness", verdict),
        (
            "best from {:g} to {:g}".format(*best["range_nm_per_rad"]),
            "{first_stiffness_nm_per_rad:.1f} N m/rad, decaying at {decay_rate_per_s:.3f} /s".format(**best),
        ),
    ]
    for event in ("start", "stop"):
        run = result[event]
        settles = (
            "never settles"
            if run["settling_time_s"] is None
            else f"settles in {run['settling_time_s']:.2f} s"
        )
        peaks = "links peak at {:.1f} and {:.1f} N m".format(*run["peak_link_torques_nm"])
        facts.append((f"{event}, true {run['torque_nm']:.0f} N m", f"{peaks}; {settles}"))
        if rise_s := run["gentler_rise_s"]:
            facts.append(
                ("", f"a rise of {1000 * rise_s:.0f} ms lowers the peak to {run['gentler_peak_nm']:.1f} N m")
            )
    print_facts(*facts)
