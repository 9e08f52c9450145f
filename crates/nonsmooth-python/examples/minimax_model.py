"""Fits a decay plus a saturating term to data so that the largest error is least.

The model is nonlinear in its rates, so the largest error is not convex, and the minimum
that a run finds depends on its start.
"""

from typing import Any

import nonsmooth
import numpy as np

# A signal that falls and then recovers, and that the model cannot match exactly.
TIMES = np.arange(101) / 10
DATA = 2 / (1 + TIMES) ** 2 + 1.5 * np.tanh(TIMES / 4)


def residuals(parameters: Any) -> tuple[Any, Any]:
    """Return the errors of a exp(-b t) + c (1 - exp(-d t)), and their gradients."""
    a, b, c, d = parameters
    decay, rest = np.exp(-b * TIMES), np.exp(-d * TIMES)
    gradients = np.column_stack([decay, -a * TIMES * decay, 1 - rest, c * TIMES * rest])
    return a * decay + c * (1 - rest) - DATA, gradients


def largest_error(parameters: Any) -> tuple[float, Any]:
    """Return the largest error, with that residual's gradient as the subgradient."""
    errors, gradients = residuals(parameters)
    worst = np.abs(errors).argmax()
    return abs(errors[worst]), np.sign(errors[worst]) * gradients[worst]


def alternations(parameters: Any) -> int:
    """Count the points at which the error is largest, with alternating signs."""
    errors, _ = residuals(parameters)
    signs = np.sign(errors[np.abs(errors) > 0.999 * np.abs(errors).max()])
    return 1 + int(np.count_nonzero(np.diff(signs)))


def fit(start: list[float]) -> nonsmooth.Result:
    """Fit the model from `start`, and print the result."""
    result = nonsmooth.minimize(largest_error, start, nonconvex=True)
    assert result.certificate is not None
    print(f"from {start}: {result.status.name}")
    print(f"  parameters      {np.round(result.x, 4)}")
    print(f"  largest error   {result.fun:.6f} at {alternations(result.x)} points")
    print(f"  radius          {result.certificate.radius:.1e}")
    return result


def main() -> None:
    # At a minimum over n parameters, the error alternates at n + 1 points.
    best = fit([1, 1, 1, 0.1])
    assert best.success
    assert alternations(best.x) >= 5

    # A start that gives the fall to the saturating term ends at a worse local minimum.
    other = fit([2, 0.1, -1, 1])
    assert other.success
    assert alternations(other.x) >= 5
    assert other.fun > 2 * best.fun


if __name__ == "__main__":
    main()
