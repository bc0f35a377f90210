"""The published method, for a brake that acts at once. SI units, torques at the motor shaft.

O. Y. Oliinyk and M. M. Rubanka, "Selection of a circular knitting machine rational braking time".
"""

INCH_M = 0.0254


def yarn_per_surface(gauge: float, loop_length_m: float) -> float:
    """Yarn drawn per length of cylinder surface that passes: V_H / V = E l / 25.4 mm."""
    return gauge * loop_length_m / INCH_M


def shaft_angle_per_surface(ratio: float, diameter_m: float) -> float:
    """Motor radians per metre of cylinder surface: omega / V = 2 u / d."""
    return 2 * ratio / diameter_m


def allowed_time_s(yarn_budget_m: float, yarn_speed_mps: float) -> float:
    """t_H = 2 L / (K V_H). The 2 stands for uniform deceleration."""
    return 2 * yarn_budget_m / yarn_speed_mps


def coast_time_s(inertia: float, omega: float, drag: float) -> float:
    """t_B = J omega / T_C."""
    return inertia * omega / drag


def braking_torque(inertia: float, omega: float, drag: float, allowed_s: float) -> float:
    """T_T = J omega / t_H - T_C. Negative where coasting is enough."""
    return inertia * omega / allowed_s - drag


def coast_limit_omega(inertia: float, drag: float, budget_rad: float) -> float:
    """The shaft speed at which t_B = t_H."""
    return float((2 * drag * budget_rad / inertia) ** 0.5)
