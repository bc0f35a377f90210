from pathlib import Path

import click

from knitbrake.commands.options import Number, json_option, machine_argument, plot_option
from knitbrake.commands.output import print_facts, print_json
from knitbrake.errors import InputError
from knitbrake.machine_file import load_machine
from knitbrake.mechanics.wear import read_wear


@click.command()
@machine_argument
@click.option("--limit", type=Number(1e-3, 100), help="The wear that ends the support's life, in mm.")
@click.option("--measured", type=Number(1e-5, 100), help="Calibrate with this measured wear, in mm.")
@click.option("--months", type=Number(0.01, 2400), help="The months in which --measured arose.")
@plot_option
@json_option
def wear(
    machine: str,
    limit: float | None,
    measured: float | None,
    months: float | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Wear and life of the needle cylinder's support.

    Example: knitbrake wear examples/wear.toml --measured 0.2 --months 18
    """
    if bool(measured) != bool(months):
        raise InputError("--measured and --months go together.")
    file = load_machine(machine)
    found = read_wear(file)
    if measured and months:
        found = found.calibrated(measured, months)
    limit = limit or found.support.wear_limit_mm
    source = "calibrated" if measured else "measured" if found.support.wear_intensity else "estimated"
    years = {count: count * found.mm_per_year for count in (1, 5, 10)}
    gear_mm = found.support.gear_pitch_diameter_mm
    gears = {
        round(share * gear_mm): found.with_gear(round(share * gear_mm)).mm_per_year
        for share in (0.8, 1.25, 1.5)
    }
    if plot:
        from knitbrake.plots.mechanics import plot_wear

        plot_wear(file.name, found, limit, plot)
    if as_json:
        print_json(
            {
                "pressure_mpa": found.pressure_mpa,
                "pv_mpa_mps": found.pv_mpa_mps,
                "sliding_speed_mps": found.sliding_speed_mps,
                "intensity": found.intensity,
                "intensity_source": source,
                "estimated_intensity": found.estimated_intensity,
                "factor_for_10_pct_more": found.sensitivity(),
                "wear_mm_per_year": found.mm_per_year,
                "wear_mm_by_years": years,
                "life_years": limit and found.life_years(limit),
                "wear_mm_per_year_by_gear_mm": gears,
            }
        )
        return
    print_facts(
        ("pressure", f"{found.pressure_mpa:.4f} MPa at {found.sliding_speed_mps:.2f} m/s"),
        ("p v", f"{found.pv_mpa_mps:.4f} MPa m/s"),
        ("intensity", f"{found.intensity:.3g}, {source}"),
        ("wear", ", ".join(f"{mm:.3g} mm in {count} y" for count, mm in years.items())),
        ("life", f"{found.life_years(limit):.1f} years to {limit:g} mm" if limit else "give --limit"),
        *((f"with a {mm} mm gear", f"{rate:.3g} mm a year") for mm, rate in gears.items()),
        ("from the materials", f"{found.estimated_intensity:.3g}, a rough figure: 10 % more"),
        *(("", f"  {key} makes it x {factor:.2f}") for key, factor in found.sensitivity().items()),
    )
    required = found.support.required_life_years
    if limit and required and found.life_years(limit) < required:
        click.echo(f"\nThat is short of the {required:g} years required; `knitbrake check` gives the mend.")
    if measured:
        click.echo(f"\nTo keep this, put under [support]: wear_intensity = {found.intensity:.3g}")
