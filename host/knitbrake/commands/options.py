"""Options that several commands share."""

import math
from pathlib import Path

import click

FILE = click.Path(path_type=Path)

machine_argument = click.argument("machine")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
plot_option = click.option("--plot", type=FILE, help="Write a plot: .png, .svg or .pdf.")
port_option = click.option(
    "--port", help="A device (COM5, /dev/ttyACM0) or pyserial URL. Default: the one board."
)


class Number(click.ParamType):  # type: ignore[type-arg]
    """A finite number within bounds. click's own FloatRange lets NaN through."""

    name = "number"

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        try:
            number = float(str(value))
        except ValueError:
            number = math.nan
        if not self._low <= number <= self._high:
            self.fail(
                f"{value!r} is not a number from {self._low:g} to {self._high:g}, with a decimal point."
            )
        return number
