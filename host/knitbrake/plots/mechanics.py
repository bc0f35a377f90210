"""A figure for each of the four methods."""

import math
from pathlib import Path

import numpy as np

from knitbrake.mechanics.cam import CamFit
from knitbrake.mechanics.cam_profiles import Profiles
from knitbrake.mechanics.drivetrain import Drivetrain, Transient
from knitbrake.mechanics.reversal import Reversal
from knitbrake.mechanics.wear import Wear
from knitbrake.plots import new_figure, save


def plot_drivetrain(
    name: str, train: Drivetrain, span: tuple[float, float], transients: dict[str, Transient], path: Path
) -> None:
    figure, (decay, *others) = new_figure(f"{name}: drivetrain", 3)
    stiffnesses = np.geomspace(*span, 300)
    decay.semilogx(
        stiffnesses, [train.with_first_stiffness(c).decay_rate for c in stiffnesses], label="true roots"
    )
    decay.axhline(train.decay_bound, color="grey", linestyle="--", label="bound")
    decay.plot(train.stiffnesses[0], train.decay_rate, "o", markersize=4, label="as given")
    decay.set(xlabel="first stiffness, N·m/rad", ylabel="decay rate, 1/s")
    for axis, (event, transient) in zip(others, transients.items(), strict=True):
        for link, torques in enumerate(transient.torques_nm, 1):
            axis.plot(1000 * transient.time_s, torques, linewidth=1, label=f"link {link}")
        axis.set(title=event, xlabel="time, ms", ylabel="link torque, N·m")
    save(figure, path)


def plot_cam(name: str, profiles: Profiles, fit: CamFit, path: Path) -> None:
    figure, (errors, correlation, spectrum) = new_figure(f"{name}: cam errors", 3)
    for cam in profiles.errors_mm[:12]:
        errors.plot(profiles.step_mm * np.arange(len(cam)), 1000 * cam, linewidth=0.7)
    errors.set(xlabel="along the cam, mm", ylabel="error, µm")
    correlation.plot(fit.lags_mm, fit.measured, ".", markersize=3, label="measured")
    correlation.plot(fit.lags_mm, fit.fitted, label=fit.correlation.model.replace("_", " "))
    correlation.set(
        xlabel="lag, mm", ylabel="correlation", xlim=(0, min(fit.lags_mm[-1], 8 / fit.correlation.h))
    )
    omegas = np.linspace(0, fit.omega_max, 400)
    spectrum.plot(omegas, [omega**4 * fit.correlation.density(omega) for omega in omegas])
    spectrum.set(xlabel="Ω up to its limit, rad/mm", ylabel="Ω⁴ P(Ω)")
    save(figure, path)


def plot_wear(name: str, wear: Wear, limit_mm: float | None, path: Path) -> None:
    figure, (years, gear) = new_figure(f"{name}: wear of the cylinder's support", 2)
    years.plot([0, 10], [0, 10 * wear.mm_per_year])
    if limit_mm:
        years.axhline(limit_mm, color="grey", linestyle="--", label="limit")
    years.set(xlabel="years", ylabel="wear, mm")
    diameters = wear.support.gear_pitch_diameter_mm * np.linspace(0.7, 1.5, 40)
    gear.plot(diameters, [wear.with_gear(diameter).mm_per_year for diameter in diameters])
    gear.plot(wear.support.gear_pitch_diameter_mm, wear.mm_per_year, "o", markersize=4, label="as given")
    gear.set(xlabel="gear's pitch diameter, mm", ylabel="wear, mm a year")
    save(figure, path)


def plot_reversal(name: str, reversal: Reversal, path: Path) -> None:
    figure, (motion, torque) = new_figure(f"{name}: reversal", 2)
    crank = np.linspace(0, 2 * math.pi, 361)
    for label, values in zip(("angle", "speed", "acceleration"), reversal.motion(crank), strict=True):
        motion.plot(np.degrees(crank), values / np.abs(values).max(), label=label)
    motion.set(xlabel="crank angle, °", ylabel="share of its peak")
    degrees, inertial = np.degrees(reversal.angles), reversal.perfect_torque_nm
    torque.plot(degrees, inertial, label="unbalanced")
    torque.plot(degrees, inertial - reversal.best_spring().torque_nm, label="with the best spring")
    torque.plot(degrees, inertial - reversal.best_air().torque_nm, label="with the best air chambers")
    torque.set(xlabel="sector angle from mid-swing, °", ylabel="torque at the sector, N·m")
    save(figure, path)
