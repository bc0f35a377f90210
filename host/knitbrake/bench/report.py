"""A bench run's results, for programs and for people."""

from dataclasses import asdict
from typing import Any

from knitbrake.bench.runner import Bench, Result


def summary(bench: Bench, results: list[Result]) -> dict[str, Any]:
    """A run passes if something ran and nothing failed. What was skipped is listed apart."""
    ran = [result for result in results if not result.skipped]
    passed = sum(result.passed for result in ran)
    return {
        "name": bench.design.file.name,
        "target": bench.target.name,
        "interpreter": bench.target.interpreter,
        "evidence": bench.target.evidence,
        "table": bench.checksum,
        "passed": 0 < passed == len(ran),
        "counts": {"passed": passed, "failed": len(ran) - passed, "skipped": len(results) - len(ran)},
        "scenarios": [
            {
                "name": result.name,
                "passed": result.passed,
                "failures": result.failures,
                "stops": [{k: v for k, v in asdict(stop).items() if k != "curve"} for stop in result.stops],
            }
            for result in ran
        ],
        "skipped": [{"name": result.name, "reason": result.skipped} for result in results if result.skipped],
    }
