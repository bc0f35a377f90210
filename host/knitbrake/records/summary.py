"""What a machine's stops say: their causes, and whether its brake is fading."""

import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any

_GROUPS = 8
_LEAST_FOR_A_SLOPE = 10


def summarise(stops: Sequence[dict[str, Any]]) -> dict[str, Any]:
    causes = []
    for cause, count in Counter(stop["cause"] for stop in stops).most_common():
        theirs = [stop for stop in stops if stop["cause"] == cause]
        yarn = [stop["yarn_mm"] for stop in theirs if stop["verdict"] != "unjudged" and stop["yarn_mm"]]
        over = sum(stop["verdict"] == "over" for stop in theirs)
        causes.append(
            {"cause": cause, "stops": count, "over_budget": over, "most_yarn_mm": max(yarn, default=None)}
        )
    return {"stops": len(stops), "causes": causes, "brake": _brake_trend(stops)}


def _brake_trend(stops: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Strengths as a share of the latest rating, so that a new machine file puts no step into the trend."""
    rated_nm = stops[-1]["rated_nm"]
    points = [
        (order, stop["strength_pct"] * stop["rated_nm"] / rated_nm)
        for order, stop in enumerate(stops, 1)
        if stop["strength_pct"]
    ]
    size = -(-len(points) // _GROUPS)
    groups = [points[start : start + size] for start in range(0, len(points), size or 1)]
    slope = None
    if len(points) >= _LEAST_FOR_A_SLOPE:
        slope = 100 * statistics.linear_regression(*zip(*points, strict=True)).slope
    return {
        "rated_nm": rated_nm,
        "change_pct_per_100_stops": slope,
        "trend": [
            {
                "first": group[0][0],
                "last": group[-1][0],
                "strength_pct": statistics.median(p for _, p in group),
            }
            for group in groups
        ],
    }
