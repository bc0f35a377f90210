import math
from pathlib import Path

import click

from knitbrake.commands.options import Number, json_option, machine_argument, plot_option
from knitbrake.commands.output import print_facts, print_json
from knitbrake.machine_file import load_machine
from knitbrake.mechanics.reversal import read_reversal


@click.command()
@machine_argument
@click.option(
    "--pressure", type=Number(1, 100), default=2, show_default=True, help="Of the air, bar absolute."
)
@plot_option
@json_option
def reversal(machine: str, pressure: float, plot: Path | None, as_json: bool) -> None:
    """Motion, load and balancers of a hosiery cylinder's reversal.

    Example: knitbrake reversal examples/reversal.toml
    """
    file = load_machine(machine)
    swing = read_reversal(file)
    spring, air = swing.best_spring(), swing.best_air()
    chamber_mm, bore_mm = swing.air_chambers(air, file.number("reversal", "sector_radius_mm"), pressure)
    result = {
        "swing_deg": math.degrees(swing.swing_rad),
        "peak_speed_rad_s": swing.peak_speed,
        "peak_acceleration_rad_s2": swing.peak_acceleration,
        "peak_torque_nm": swing.peak_torque_nm,
        "spring_stiffness_nm_per_rad": spring.size,
        "air_chamber_length_mm": chamber_mm,
        "air_bore_mm": bore_mm,
    }
    for name, balancer in (("spring", spring), ("air", air)):
        result[f"{name}_residual_pct"] = 100 * balancer.residual
        result[f"{name}_speed_factor"] = balancer.speed_gain
        result[f"{name}_speed_factor_from_rest"] = swing.speed_gain_from_rest(balancer)
    if plot:
        from knitbrake.plots.mechanics import plot_reversal

        plot_reversal(file.name, swing, plot)
    if as_json:
        print_json(result)
        return

    def gain(name: str) -> tuple[str, str]:
        left, steady, from_rest = (
            result[f"{name}_{key}"] for key in ("residual_pct", "speed_factor", "speed_factor_from_rest")
        )
        return (
            "",
            f"leaves {left:.2f} %; speed x {steady:.2f} at equal load, x {from_rest:.2f} with the run-up",
        )

    print_facts(
        ("swing", f"{result['swing_deg']:.1f} degrees, at up to {swing.peak_speed:.2f} rad/s"),
        ("at the dead centres", f"{swing.peak_acceleration:.1f} rad/s2, {swing.peak_torque_nm:.3g} N m"),
        ("best spring", f"{spring.size:.3g} N m/rad"),
        gain("spring"),
        ("best air chambers", f"{bore_mm:.1f} mm bore, {chamber_mm:.0f} mm long, {pressure:g} bar absolute"),
        gain("air"),
    )
    allowed = file.number("reversal", "allowed_torque_nm", math.inf)
    if swing.peak_torque_nm > allowed:
        click.echo(f"\nUnbalanced, that is over the {allowed:g} N m allowed; see `knitbrake check`.")
