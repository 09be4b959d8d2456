"""Problem (1) on one moving mesh, as a system of ODEs with its exact Jacobian.

**The unknowns.** Put I = exp(ℓ(t)) u and S = S0 exp(−w). Then S is positive, and an I of any size
keeps its relative accuracy. With q = −I_x(h), the flux of infectives through the front,

    u_t = u_xx + (S − γ − ℓ′) u     for x < h,      u(h) = 0,
    w_t = d (w_xx − w_x²) + I       for x > 0,      h′ = μ q.

**In space.** The fields u and w are polynomials on each element, held as their values at the
nodes. A node at x moves with the velocity σ(x) h′, where σ rises from 0 to 1 at the front, and
following it adds the advection σ h′ ∂ₓ to each equation. Multiply by the polynomial φᵢ that is 1
at node i and 0 at the others, and integrate by parts (Galerkin's method):

    Mᵢ duᵢ/dt = −(K u)ᵢ + h′ (A u)ᵢ + Mᵢ (Sᵢ − γ − ℓ′) uᵢ,
    Mᵢ dwᵢ/dt = −d (K w)ᵢ − d ∫φᵢ w_x² + h′ (A w)ᵢ + Mᵢ Iᵢ,

with the mass Mᵢ = ∫φᵢ, the stiffness Kᵢⱼ = ∫φᵢ′φⱼ′ and the advection Aᵢⱼ = ∫σ φᵢ φⱼ′. The integrals
are Gauss–Lobatto sums over the nodes themselves, which is why the mass matrix is diagonal.

**The front.** At its node f the value u = 0 is known, and the integration by parts leaves the
boundary term u_x(h). So the equation of that node gives the flux instead,

    q = −exp(ℓ) (K u)_f / (1 + μ exp(ℓ) |(A u)_f|),

and the infectives that are lost match the ground that is won.

**The size of I.** The rate ℓ′ is chosen so that Σ Mᵢ uᵢ, with the first masses, stays constant.

**Uneven ground.** If S0 is a profile, let B be what it would have become without an epidemic (see
`ground.py`), and Bᵢ = ∫φᵢB / Mᵢ. For d = 0, S = B exp(−w) leaves w smooth where S0 jumps, and the
equations as they are. Diffusion carries people to where S0 is zero, which no such factor can
describe. So then w is *subtracted*: S = B − w max S0, and w_t = d w_xx + S I / max S0.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core import checks
from ...core.checks import Array
from ...core.constants import COMPLEX_STEP
from .ground import Ground
from .mesh import Snapshot, lobatto

# The vector y holds u and w at the nodes, and then ∫q dt on this mesh, ∫d dt, ℓ, and ∬I dx dt.
OUTFLOW, SPREAD, LOG_SIZE, EXPOSURE = -4, -3, -2, -1
_UPWINDING = 2.0  # The damping of the highest mode of w, for each unit of the mesh's velocity.
_LARGEST_LOG = 700.0  # A larger exponent would overflow.


@dataclass(frozen=True)
class Stefan:
    """A reaction–diffusion problem on 0 < x < h(t) with I(h) = 0 and h′ = −μ I_x(h):

        I_t = I_xx + (S − γ − crowding·I) I,        S_t = d S_xx − uptake·S I.

    The defaults give problem (1). The other settings let problems with known answers go through
    the same solver: ``uptake=False, crowding=1, gamma=0`` is the Fisher–Stefan model, and
    ``held=True`` keeps I(0) at its first value in place of the condition I_x(0) = 0.

    On uneven ``ground``, ``S0`` is the largest value, and w may be ``subtracted``.
    """

    gamma: float
    mu: float
    d: float = 0.0
    S0: float = 1.0
    uptake: bool = True
    crowding: float = 0.0
    held: bool = False
    ground: Ground | None = None
    subtracted: bool = False

    def susceptibles(self, B: Array, w: Array) -> Array:
        """S, from what it would be without an epidemic."""
        return B - self.S0 * w if self.subtracted else B * np.exp(-w)

    def sample(self, states: tuple[Snapshot, ...], x: Array) -> tuple[Array, Array, Array]:
        """B, w and I for each state, at the points in its row of ``x``."""
        B, w, I = np.full_like(x, self.S0), np.empty_like(x), np.empty_like(x)
        for k, state in enumerate(states):
            u, w[k] = state.at(x[k])
            I[k] = np.exp(state.log_size) * u
            if self.ground:
                self.ground.check_reach(x[k].max(initial=0), state.spread)
                B[k] = np.clip(self.ground.at(x[k], state.spread), 0, self.S0)
        return B, w, I

    def untouched(self, state: Snapshot) -> Array:
        """B at the nodes of each element behind the front, and S0 ahead, where B is not needed."""
        B: Array = np.full_like(state.values[1], self.S0)
        if self.ground:
            inside = state.inside
            moments = self.ground.moments(state.edges[: inside + 1], state.element, state.spread)
            B[:inside] = moments / np.outer(state.lengths[:inside], state.element.weights)
        return B

    def totals(self, state: Snapshot) -> tuple[float, float]:
        """The incidence ∫S I dx, and the balance of `solve.py` up to a constant."""
        (u, w), B = state.values, self.untouched(state)
        S = self.susceptibles(B, w)
        removed = self.gamma * (state.exposure if self.d or self.subtracted else state.integral(w))
        balance = state.infected + state.outflow + removed - state.integral(B - S)
        return float(np.exp(state.log_size)) * state.integral(S * u), balance


@lru_cache(maxsize=32)
def _assembly(degree: int, elements: int) -> tuple[NDArray[np.intp], Array, Array, Array]:
    """The node numbers by element, and φⱼ, its slope and the weight at each quadrature point.

    A node on an edge is a quadrature point of both its elements. Slopes and weights are those of
    an element of length 1.
    """
    element = lobatto(degree)
    numbers = degree * np.arange(elements)[:, None] + np.arange(degree + 1)
    basis = np.eye(degree * elements + 1)[numbers]
    shape = (numbers.size, -1)
    slopes = element.derivative @ basis
    return numbers, basis.reshape(shape), slopes.reshape(shape), np.tile(element.weights, elements)


class System:
    """The equations y′ = rates(y) on the mesh of ``start``, which follows the front.

    Nodes behind ``anchor`` stay still, those between it and the front spread evenly, and those
    ahead travel with the front. Counting from 0 at the wall, node ``front`` is at h, where u = 0,
    and node ``last`` ends the mesh, where w = 0. Those two zeros are left out of y.
    """

    def __init__(self, problem: Stefan, start: Snapshot, anchor: float) -> None:
        self.problem, self.start = problem, start
        element, elements = start.element, start.edges.size - 1
        self.front = front = start.inside * element.degree
        self.last = last = elements * element.degree
        self._numbers, basis, slopes, weights = _assembly(element.degree, elements)
        self._basis, self._slopes = basis[:, :last].copy(), slopes[:, :last].copy()

        # Lengths and masses are linear in the advance of the front: a first value and a gain.
        self._sigma = np.clip((start.edges - anchor) / (start.h - anchor), 0, 1)
        stretch = self._sigma[1:] - self._sigma[:-1]
        self._length_per_weight = np.repeat(start.lengths, element.degree + 1) / weights
        self._length_gain = np.repeat(stretch, element.degree + 1) / weights
        self._mass = ((weights**2 * self._length_per_weight) @ basis)[:last]
        self._mass_gain = ((weights**2 * self._length_gain) @ basis)[:last]
        self._first_mass = self._mass[:front]

        # −K u = divergence (gradient u / length per weight). K and A keep the front's own row.
        self._behind = behind = slice(start.inside * (element.degree + 1))
        self._gradient = slopes[behind, :front].copy()
        self._divergence = -slopes[behind, : front + 1].T.copy()
        sigma = (self._sigma[:-1, None] + stretch[:, None] * element.nodes).ravel()
        advection = basis.T @ ((weights * sigma)[:, None] * slopes)
        self._advection_u = advection[: front + 1, :front].copy()
        self._advection_w = advection[:last, :last].copy()
        # Continuous elements let ripples run against the flow. Damping the highest mode of w at
        # the speed of the mesh removes them, as upwinding would, and conserves the integral.
        mode = element.to_series[-1] @ self._basis.reshape(elements, -1, last)
        self._advection_w -= _UPWINDING * mode.T @ (self._sigma[1:, None] * mode)

        u, w = start.values[:, :, :-1].reshape(2, -1)
        self.y0 = np.concatenate([u[:front], w, [0, start.spread, start.log_size, start.exposure]])

    def fields(self, y: Array) -> Array:
        """The entries of ``y`` for u and w, one row to an element."""
        nodal = np.zeros((2, self.last + 1))
        nodal[0, : self.front], nodal[1, :-1] = y[: self.front], y[self.front : OUTFLOW]
        return nodal[:, self._numbers]

    def snapshot(self, y: Array, flux: float = 0.0) -> Snapshot:
        """The solution that ``y`` stands for, with the mesh moved to where it now is."""
        edges = self.start.edges + self.problem.mu * y[OUTFLOW] * self._sigma
        totals = y[LOG_SIZE], self.start.outflow + y[OUTFLOW], y[EXPOSURE], y[SPREAD]
        return Snapshot(edges, self.start.inside, self.fields(y), *totals, flux)

    def _geometry(self, y: Array) -> tuple[Array, Array]:
        """Each quadrature point's element length over its weight, and the masses Mᵢ."""
        advance = self.problem.mu * y.item(OUTFLOW)
        length = self._length_per_weight + advance * self._length_gain
        return length, self._mass + advance * self._mass_gain

    def _untouched(self, y: Array) -> Any:
        """Bᵢ at the nodes behind the front; one number if the ground is even."""
        if not (ground := self.problem.ground):
            return self.problem.S0
        state = self.snapshot(y)
        edges, numbers = state.edges[: state.inside + 1], self._numbers[: state.inside]
        if not (np.diff(edges) > 0).all() or edges[-1] > checks.LARGEST:
            return np.full(self.front, np.nan)  # A step that is too long has ruined the mesh.
        moments = ground.moments(edges, state.element, max(state.spread, 0.0))
        return np.bincount(numbers.flat, moments.flat)[:-1] / self._geometry(y)[1][: self.front]

    def rates(self, y: Array, B: Any = None) -> Array:
        """The time derivative of ``y``. The values Bᵢ may be given, if they are known."""
        p, front = self.problem, self.front
        u, w, (length, mass) = y[:front], y[front:OUTFLOW], self._geometry(y)
        size = math.exp(min(y.item(LOG_SIZE).real, _LARGEST_LOG))
        diffusion = self._divergence.dot(self._gradient.dot(u) / length[self._behind])
        advection = self._advection_u.dot(u)
        denominator = 1 + p.mu * size * abs(advection.item(front))
        # Where I is zero to rounding, noise can point the flux inwards. A retreating front would
        # amplify that noise without bound (the supercooled Stefan problem), so the front waits.
        flux = size * diffusion.item(front) / denominator if diffusion.item(front).real > 0 else 0.0
        speed, mass_behind, I = p.mu * flux, mass[:front], size * u

        S = p.susceptibles(self._untouched(y) if B is None else B, w[:front])
        growth = S - p.gamma
        if p.crowding:
            growth -= p.crowding * I
        du = (diffusion + speed * advection)[:front] / mass_behind + growth * u
        if p.held:
            du[0] = 0.0
        dlog_size = self._first_mass.dot(du) / self._first_mass.dot(u)

        dw = speed * self._advection_w.dot(w)
        if p.d:
            slope = self._slopes.dot(w)
            current = p.d * slope / length
            square = 0.0 if p.subtracted else (current * slope).dot(self._basis)
            dw -= current.dot(self._slopes) + square
        dw /= mass
        if p.uptake:
            dw[:front] += I * S / p.S0 if p.subtracted else I
        return np.concatenate((du - dlog_size * u, dw, (flux, p.d, dlog_size, mass_behind.dot(I))))

    def _stepped(self, y: Array, B: Any, index: int, gap: float) -> Array:
        """The rates after a complex step in one entry, which B follows by a finite difference."""
        stepped = y.astype(complex)
        stepped[index] += 1j * COMPLEX_STEP
        if self.problem.ground:
            moved = y.copy()
            moved[index] += gap
            B = B + 1j * COMPLEX_STEP * (self._untouched(moved) - B) / gap
        return self.rates(stepped, B)

    def linearised(self, y: Array) -> tuple[Array, Array]:
        """The rates at ``y`` and their Jacobian."""
        # The outflow moves the whole mesh. A complex step in it gives its column with the rates.
        p, front, n, B = self.problem, self.front, y.size, self._untouched(y)
        shortest = self.start.lengths[self.start.inside - 1]
        complex_rates = self._stepped(y, B, OUTFLOW, 1e-6 * shortest / (p.mu or 1))
        rates = complex_rates.real.copy()

        u, w, (length, mass) = y[:front], y[front:OUTFLOW], self._geometry(y)
        size, flux, dlog_size = np.exp(y[LOG_SIZE]), rates[OUTFLOW], rates[LOG_SIZE]
        speed, S, crowding = p.mu * flux, p.susceptibles(B, w[:front]), p.crowding * size * u

        # Diffusion and advection, at a fixed speed, couple the nodes of each field.
        diffusion = self._divergence.dot(self._gradient / length[self._behind, None])
        transport_u, transport_w = diffusion + speed * self._advection_u, speed * self._advection_w
        if p.d:
            square = 0.0 if p.subtracted else 2 * self._slopes.dot(w)[:, None] * self._basis
            tests = self._slopes + square
            transport_w -= tests.T.dot(self._slopes * (p.d / length)[:, None])
        jacobian = np.zeros((n, n))
        jacobian[:front, :front] = transport_u[:front] / mass[:front, None]
        jacobian[front:OUTFLOW, front:OUTFLOW] = transport_w / mass[:, None]

        # The reactions couple u and w at one node, so they fill the diagonals of three blocks.
        flat, uptake = jacobian.ravel(), S / p.S0 if p.subtracted else p.uptake
        flat[:: n + 1][:front] += S - p.gamma - 2 * crowding - dlog_size  # ∂u′/∂u
        flat[front :: n + 1][:front] = -(p.S0 if p.subtracted else S) * u  # ∂u′/∂w
        flat[front * n :: n + 1][:front] = uptake * size  # ∂w′/∂u
        if p.subtracted:
            flat[front * (n + 1) :: n + 1][:front] -= size * u  # ∂w′/∂w
        jacobian[:front, LOG_SIZE] = -crowding * u
        jacobian[front : 2 * front, LOG_SIZE] = uptake * size * u
        jacobian[EXPOSURE, :front] = size * mass[:front]
        jacobian[EXPOSURE, LOG_SIZE] = rates[EXPOSURE]

        # Every node feels the flux q, which depends on ℓ and on u in the element at the front.
        advection, edge = self._advection_u.dot(u), slice(front - self.start.element.degree, front)
        u_by_flux = p.mu * advection[:front] / mass[:front]
        by_flux = np.concatenate([u_by_flux, p.mu * self._advection_w.dot(w) / mass, [1, 0, 0, 0]])
        denominator = 1 + p.mu * size * abs(advection[front])
        carried = np.sign(advection[front]) * speed * self._advection_u[front, edge]
        flux_by_u = (flux > 0) * size / denominator * (diffusion[front, edge] - carried)
        jacobian[:, edge] += by_flux[:, None] * flux_by_u
        jacobian[:, LOG_SIZE] += by_flux * (flux / denominator)

        if p.held:
            jacobian[0] = 0.0
            jacobian[0, 0] = -dlog_size
        # ℓ′ is a weighted mean of the rows for u, and feeds back on each through −ℓ′u.
        jacobian[LOG_SIZE] = self._first_mass.dot(jacobian[:front]) / self._first_mass.dot(u)
        jacobian[:front] -= u[:, None] * jacobian[LOG_SIZE]
        jacobian[:, OUTFLOW] = complex_rates.imag / COMPLEX_STEP
        if p.ground and p.d:
            gap = 1e-6 * y[SPREAD] + 1e-12 * shortest**2
            jacobian[:, SPREAD] = self._stepped(y, B, SPREAD, gap).imag / COMPLEX_STEP
        return rates, jacobian
