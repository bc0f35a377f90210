"""Gaussian profiles with a known correlation, drawn through the Cholesky factor of its matrix."""

import numpy as np


def profiles(model, sigma, h, beta, step, points, cams, seed):
    lag = step * np.abs(np.subtract.outer(np.arange(points), np.arange(points)))
    wave = {
        "exponential": 1,
        "damped_cosine": np.cos(beta * lag),
        "smooth_oscillation": np.cos(beta * lag) + h / (beta or 1) * np.sin(beta * lag),
    }[model]
    factor = np.linalg.cholesky(np.exp(-h * lag) * wave + 1e-12 * np.eye(points))
    return list(sigma * np.random.default_rng(seed).standard_normal((cams, points)) @ factor.T)
