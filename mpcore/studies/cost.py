"""The paper's operation counts (§4.4), corrected.

m is the cost of applying a rank-one operator to a vector, p that of a G_j or W, and q that of a K_ij.
"""

from dataclasses import dataclass
from math import floor, inf

from mpcore.solvers.matrices import Array


@dataclass(frozen=True)
class Operations:
    m: int = 0
    p: int = 0
    q: int = 0

    def __add__(self, other: "Operations") -> "Operations":
        return Operations(self.m + other.m, self.p + other.p, self.q + other.q)

    def __rmul__(self, times: int) -> "Operations":
        return Operations(times * self.m, times * self.p, times * self.q)

    def __str__(self) -> str:
        terms = (f"{count if count > 1 else ''}{name}" for name, count in vars(self).items() if count)
        return " + ".join(terms) or "0"


@dataclass(frozen=True)
class Cost:
    offline: Operations = Operations()
    online: Operations = Operations()

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(self.offline + other.offline, self.online + other.online)

    def __rmul__(self, times: int) -> "Cost":
        return Cost(times * self.offline, times * self.online)


@dataclass(frozen=True)
class Prices:
    m: float
    p: float
    q: float

    def of(self, operations: Operations) -> float:
        return self.m * operations.m + self.p * operations.p + self.q * operations.q

    def total(self, cost: Cost, queries: Array) -> Array:
        return self.of(cost.offline) + queries * self.of(cost.online)

    def break_even(self, cost: Cost, baseline: Cost) -> float:
        """The number of queries from which `cost` stays the cheaper in total; inf if there is none."""
        saving = self.of(baseline.online) - self.of(cost.online)
        debt = self.of(cost.offline) - self.of(baseline.offline)
        if saving <= 0:
            return 1 if saving == 0 and debt < 0 else inf
        return max(1, floor(debt / saving) + 1)


# One contour integral I of §4.1, by its arguments.
RANK_ONE = Cost(online=Operations(1))
I_G = 2 * Cost(Operations(0, 1, 1), Operations(1))
I_W = 2 * Cost(online=Operations(1, 1, 1))
I_GG = Cost(Operations(3, 12, 12), Operations(6))
I_GW = Cost(Operations(1, 5, 6), Operations(8, 7, 6))
I_WW = 3 * Cost(online=Operations(3, 4, 4))
I_WWW = 20 * Cost(online=Operations(2, 3, 3))


def standard_cost(order: int) -> Cost:
    """Of P_0 to P_3."""
    return sum((RANK_ONE, I_W, I_WW, I_WWW)[: order + 1], Cost())


def multipoint_cost(order: int, n: int, *, off_line: bool = False, off_plane: bool = False) -> Cost:
    """Of D_0 to D_2, with Σα ≠ 1 if `off_line` and W ≠ 0 if `off_plane`.

    The sums over W run in full: I_ji(W) is the adjoint of I_ij(W), so the two cannot be merged.
    """
    first = off_line * I_G + off_plane * I_W
    second = (1 + off_line) * I_GG + off_plane * I_WW + 2 * off_line * off_plane * I_GW
    return sum((n * RANK_ONE, n**2 * first, n**3 * second)[: order + 1], Cost())
