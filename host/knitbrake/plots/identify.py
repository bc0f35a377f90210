from pathlib import Path

from knitbrake.plots import new_figure, save
from knitbrake.records.identify import Fit

_MOST_SHOWN = 20


def plot_fit(name: str, fit: Fit, path: Path) -> None:
    figure, (angles, residuals) = new_figure(f"{name}: recorded stops (dots) and the fit (lines)", 2)
    for index, (trace, residual) in enumerate(fit.curves[-_MOST_SHOWN:]):
        style = {"color": f"C{index % 10}", "markersize": 2, "linewidth": 1}
        angles.plot(1000 * trace.time_s, trace.angle_rad, ".", **style)
        angles.plot(1000 * trace.time_s, trace.angle_rad - residual, **style)
        residuals.plot(1000 * trace.time_s, residual, ".", **style)
    angles.set(xlabel="from the outputs' fall, ms", ylabel="motor shaft angle, rad")
    residuals.set(xlabel="from the outputs' fall, ms", ylabel="recorded minus fitted, rad")
    save(figure, path)
