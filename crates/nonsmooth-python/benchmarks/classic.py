"""The 16 small problems of Lukšan and Vlček (2000), in NumPy."""

# mypy: disable-error-code="import-untyped, import-not-found"

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Reply: TypeAlias = tuple[float, Array]


class Problem(NamedTuple):
    name: str
    fun: Callable[[Array], Reply]
    start: ArrayLike
    optimum: float

    def error(self, value: float) -> float:
        return (value - self.optimum) / (1 + abs(self.optimum))


def largest(values: Any, slopes: Any) -> Reply:
    """Return the first of the largest pieces."""
    k = np.argmax(values)
    return values[k], np.array(slopes[k], dtype=float)


def sign(x: Any) -> Any:
    return np.where(x >= 0, 1.0, -1.0)


def charalambous_bandler(powers: Array) -> Callable[[Array], Reply]:
    def fun(x: Array) -> Reply:
        e = 2 * np.exp(x[1] - x[0])
        values = [(x**powers).sum(), (x - 2) @ (x - 2), e]
        return largest(values, [powers * x ** (powers - 1), 2 * (x - 2), [-e, e]])

    return fun


def quadratics(
    squares: ArrayLike, linear: ArrayLike, constants: ArrayLike, penalty: float = 0
) -> Callable[[Array], Reply]:
    """Return the largest of separable quadratics, one for each row.

    With a penalty, the first is the objective and the others are constraints.
    """
    a, b, c = (np.array(part, dtype=float) for part in (squares, linear, constants))
    if penalty:
        for part in (a, b, c):
            part[1:] = part[0] + penalty * part[1:]
    return lambda x: largest(a @ x**2 + b @ x + c, 2 * a * x + b)


def wolfe(x: Array) -> Reply:
    a, b = x
    if a > abs(b):
        norm = np.hypot(3 * a, 4 * b)
        return 5 * norm, np.array([45 * a, 80 * b]) / norm
    low = min(a, 0)
    return 9 * a + 16 * abs(b) - low**9, np.array([9 - 9 * low**8, 16 * sign(b)])


def shor() -> Callable[[Array], Reply]:
    digits = "00000 21113 12112 14122 32101 02101 11111 10121 00210 11200"
    sites = np.array([list(site) for site in digits.split()], dtype=float)
    weights = np.array([1, 5, 10, 2, 4, 3, 1.7, 2.5, 6, 3.5])
    return lambda x: largest(
        weights * ((x - sites) ** 2).sum(axis=1), 2 * weights[:, None] * (x - sites)
    )


def maxquad() -> Callable[[Array], Reply]:
    i, k = np.arange(1.0, 11), np.arange(1.0, 6)[:, None]
    upper = np.triu(np.exp(i[:, None] / i) * np.cos(i[:, None] * i), 1)
    a = np.sin(k)[:, :, None] * (upper + upper.T)
    a += (i / 10 * abs(np.sin(k)) + abs(a).sum(axis=2))[:, :, None] * np.eye(10)
    b = np.exp(i / k) * np.sin(i * k)

    def fun(x: Array) -> Reply:
        ax = a @ x
        return largest((ax - b) @ x, 2 * ax - b)

    return fun


def affine(rows: Any) -> Callable[[Array], Reply]:
    return lambda x: largest(rows @ x, rows)


def tr48(folder: Path) -> Problem:
    """Read TR48 (Lemaréchal and Mifflin, 1978) from classic/tr48.txt in `folder`."""
    path, n = folder / "classic" / "tr48.txt", 48
    numbers = np.array(path.read_text(encoding="utf-8-sig").split(), dtype=float)
    if len(numbers) != 1 + n * (n + 2):
        raise ValueError(f"{path} has {len(numbers)} numbers, not {1 + n * (n + 2)}")
    rows = numbers[1:].reshape(n + 2, n)
    costs, supplies, demands = rows[:n], rows[n], rows[n + 1]

    def fun(x: Array) -> Reply:
        gains = x[:, None] - costs
        served = np.bincount(gains.argmax(axis=0), demands, n)
        return demands @ gains.max(axis=0) - supplies @ x, served - supplies

    return Problem("TR48", fun, np.zeros(n), -638565)


def small() -> list[Problem]:
    """Return the 15 problems that need no data file."""
    cb2, cb3 = (charalambous_bandler(np.array(p)) for p in ([2.0, 4.0], [4.0, 2.0]))
    dem = quadratics([[0, 0], [0, 0], [1, 1]], [[5, 1], [-5, 1], [0, 4]], [0, 0, 0])
    ql = quadratics(
        [[1, 1], [0, 0], [0, 0]], [[0, 0], [-4, -1], [-1, -2]], [0, 4, 6], 10
    )
    lq = quadratics([[0, 0], [1, 1]], [[-1, -1], [0, 0]], [0, -1], 1)
    mifflin = quadratics([[0, 0], [1, 1]], [[-1, 0], [0, 0]], [0, -1], 20)
    rosen_suzuki = quadratics(
        [[1, 1, 2, 1], [1, 1, 1, 1], [1, 2, 1, 2], [1, 1, 1, 0]],
        [[-5, -5, -21, 7], [1, -1, 1, -1], [-1, 0, 0, -1], [2, -1, 0, -1]],
        [0, -8, -10, -5],
        10,
    )
    eye, i = np.eye(20), np.arange(1.0, 51)
    signed = np.where(i <= 10, i, -i)[:20]
    hilbert = 1 / (i[:, None] + i - 1)

    def l1hilb(x: Array) -> Reply:
        sums = hilbert @ x
        return abs(sums).sum(), hilbert @ sign(sums)

    return [
        Problem("CB2", cb2, [1, -0.1], 1.952224493870659),
        Problem("CB3", cb3, [2, 2], 2),
        Problem("DEM", dem, [1, 1], -3),
        Problem("QL", ql, [-1, 5], 7.2),
        Problem("LQ", lq, [-0.5, -0.5], -np.sqrt(2)),
        Problem("Mifflin1", mifflin, [0.8, 0.6], -1),
        Problem("Wolfe", wolfe, [3, 2], -8),
        Problem("Rosen-Suzuki", rosen_suzuki, np.zeros(4), -44),
        Problem("Shor", shor(), [0, 0, 0, 0, 1], 22.600162095770895),
        Problem("Maxquad", maxquad(), np.ones(10), -0.8414083345964149),
        Problem("Maxq", quadratics(eye, 0 * eye, np.zeros(20)), signed, 0),
        Problem("Maxl", affine(np.vstack([eye, -eye])), signed, 0),
        Problem("Goffin", affine(50 * np.eye(50) - 1), i - 25.5, 0),
        Problem("MXHILB", affine(np.vstack([hilbert, -hilbert])), np.ones(50), 0),
        Problem("L1HILB", l1hilb, np.ones(50), 0),
    ]
