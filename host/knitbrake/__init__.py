"""Thread-break braking for circular knitting machines. What `__all__` names is the supported API."""

from knitbrake.design import Design, design_table
from knitbrake.errors import KnitbrakeError
from knitbrake.machine_file import load_machine
from shared_calc import VERSION as __version__

__all__ = ["Design", "KnitbrakeError", "__version__", "design_table", "load_machine"]
