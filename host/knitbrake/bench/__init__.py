"""The test bench. A scenario is a function of a `Script`; `Bench.run` plays it and returns a `Result`."""

from knitbrake.bench.runner import Bench, Result
from knitbrake.bench.script import Script

__all__ = ["Bench", "Result", "Script"]
