"""The free-boundary problem on one moving mesh, as a system of ODEs with its exact Jacobian."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...core.checks import Array
from .element import lobatto
from .mesh import Snapshot

_DAMPING = 2.0


@dataclass(frozen=True)
class Stefan:
    """A reaction–diffusion problem on 0 < x < h(t) with I(h) = 0 and h′ = −μ I_x(h):

        I_t = I_xx + (S − γ − crowding·I) I,        S_t = d S_xx − uptake·S I.

    The defaults give problem (1). The other settings let problems with known answers go through
    the same solver: ``uptake=False, crowding=1, gamma=0`` is the Fisher–Stefan model, and
    ``held=True`` keeps I(0) at its first value in place of the condition I_x(0) = 0.
    """

    gamma: float
    mu: float
    d: float = 0.0
    S0: float = 1.0
    uptake: bool = True
    crowding: float = 0.0
    held: bool = False


@lru_cache(maxsize=32)
def _layout(degree: int, elements: int) -> tuple[NDArray[np.intp], Array, Array, Array]:
    """Node numbers by element, and matrices from nodal values to each element's own copies."""
    element = lobatto(degree)
    numbers = degree * np.arange(elements)[:, None] + np.arange(degree + 1)
    copies = np.eye(degree * elements + 1)[numbers]
    shape = (numbers.size, -1)
    slopes = element.derivative @ copies
    return numbers, copies.reshape(shape), slopes.reshape(shape), np.tile(element.weights, elements)


class System:
    """Galerkin spectral elements with Gauss–Lobatto quadrature, on a mesh that follows the front.

    Nodes behind ``anchor`` stay still, those between it and the front spread evenly, and those
    ahead travel with the front. The unknowns are u and w at the nodes (without the last of each,
    which is zero), the toll paid since ``start``, the level and the exposure. The level takes up
    all the growth of I, so that a fixed weighted sum of u stays constant.
    """

    def __init__(self, problem: Stefan, start: Snapshot, anchor: float) -> None:
        self.problem, self.start = problem, start
        element, cells = start.element, start.edges.size - 1
        self._numbers, copies, slopes, weights = _layout(element.degree, cells)
        self.nu, self.nw = nu, nw = start.inside * element.degree, cells * element.degree
        self._shares = np.clip((start.edges - anchor) / (start.h - anchor), 0, 1)
        stretch = self._shares[1:] - self._shares[:-1]
        share = (self._shares[:-1, None] + stretch[:, None] * element.nodes).ravel()
        self._length = np.repeat(start.lengths, element.degree + 1) / weights
        self._stretch = np.repeat(stretch, element.degree + 1) / weights
        self._mass = ((weights**2 * self._length) @ copies)[:nw]
        self._mass_gain = ((weights**2 * self._stretch) @ copies)[:nw]
        drift = copies.T @ ((weights * share)[:, None] * slopes)
        self._inner = inner = start.inside * (element.degree + 1)
        self._copies, self._slopes = copies[:, :nw].copy(), slopes[:, :nw].copy()
        # The equation of the front's own node is kept: it gives the flux through the front.
        self._slopes_u = slopes[:inner, :nu].copy()
        self._tests_u = -slopes[:inner, : nu + 1].T.copy()
        self._drift_u, self._drift_w = drift[: nu + 1, :nu].copy(), drift[:nw, :nw].copy()
        # Continuous elements let ripples run against the flow. Damping the highest mode of w at
        # the speed of the mesh removes them, as upwinding would, and conserves the integral.
        top = element.to_series[-1] @ self._copies.reshape(cells, -1, nw)
        self._drift_w -= _DAMPING * top.T @ (self._shares[1:, None] * top)
        self._gauge = self._mass[:nu]
        u, w = start.values[:, :, :-1].reshape(2, -1)
        self.y0 = np.concatenate([u[:nu], w, [0.0, start.level, start.exposure]])

    def fields(self, y: Array) -> Array:
        """The entries of ``y`` for u and w, one row to an element."""
        nodal = np.zeros((2, self.nw + 1))
        nodal[0, : self.nu], nodal[1, :-1] = y[: self.nu], y[self.nu : -3]
        return nodal[:, self._numbers]

    def snapshot(self, y: Array) -> Snapshot:
        start = self.start
        edges = start.edges + self.problem.mu * y[-3] * self._shares
        return Snapshot(edges, start.inside, self.fields(y), y[-2], start.paid + y[-3], y[-1])

    def rates(self, y: Array) -> Array:
        """The time derivative of ``y``."""
        p, nu = self.problem, self.nu
        u, w, moved = y[:nu], y[nu:-3], p.mu * y.item(-3)
        size = math.exp(min(y.item(-2).real, 700.0))
        length = self._length + moved * self._stretch
        mass = self._mass + moved * self._mass_gain
        diffusion = self._tests_u.dot(self._slopes_u.dot(u) / length[: self._inner])
        drift = self._drift_u.dot(u)
        # Where I is zero to rounding, noise can point the flux inwards. A retreating front would
        # amplify that noise without bound (the supercooled Stefan problem), so the front waits.
        outflow = diffusion.item(nu)
        toll = size * outflow / (1 + p.mu * size * abs(drift.item(nu))) if outflow.real > 0 else 0.0
        speed, inner_mass, I = p.mu * toll, mass[:nu], size * u

        growth = p.S0 * np.exp(-w[:nu]) - p.gamma
        if p.crowding:
            growth -= p.crowding * I
        du = (diffusion + speed * drift)[:nu] / inner_mass + growth * u
        if p.held:
            du[0] = 0.0
        rise = self._gauge.dot(du) / self._gauge.dot(u)

        dw = speed * self._drift_w.dot(w)
        if p.d:
            slope = self._slopes.dot(w)
            flux = p.d * slope / length
            dw -= flux.dot(self._slopes) + (flux * slope).dot(self._copies)
        dw /= mass
        if p.uptake:
            dw[:nu] += I
        return np.concatenate((du - rise * u, dw, (toll, rise, inner_mass.dot(I))))

    def linearised(self, y: Array) -> tuple[Array, Array]:
        """The rates at ``y`` and their Jacobian."""
        # A tiny imaginary toll gives the rates and their derivative in the toll at one stroke.
        nudged = y.astype(complex)
        nudged[-3] += 1e-40j
        both = self.rates(nudged)
        rates = both.real.copy()

        p, nu, n = self.problem, self.nu, y.size
        u, w, moved, size = y[:nu], y[nu:-3], p.mu * y[-3], np.exp(y[-2])
        toll, rise, speed = rates[-3], rates[-2], p.mu * rates[-3]
        length = self._length + moved * self._stretch
        mass = self._mass + moved * self._mass_gain
        transport = self._tests_u.dot(self._slopes_u / length[: self._inner, None])
        drift = self._drift_u.dot(u)
        brake = 1 + p.mu * size * abs(drift[nu])
        S, crowd = p.S0 * np.exp(-w[:nu]), p.crowding * size * u
        carried = self._drift_w * speed
        if p.d:
            slope = self._slopes.dot(w)
            tests = self._slopes + 2 * slope[:, None] * self._copies
            carried -= tests.T.dot(self._slopes * (p.d / length)[:, None])

        jacobian = np.zeros((n, n))
        flat = jacobian.ravel()
        jacobian[:nu, :nu] = (transport + speed * self._drift_u)[:nu] / mass[:nu, None]
        jacobian[nu:-3, nu:-3] = carried / mass[:, None]
        flat[:: n + 1][:nu] += S - p.gamma - 2 * crowd - rise
        flat[nu :: n + 1][:nu] = -S * u
        flat[nu * n :: n + 1][:nu] = p.uptake * size
        jacobian[:nu, -2], jacobian[nu : 2 * nu, -2] = -crowd * u, p.uptake * size * u
        jacobian[-1, :nu], jacobian[-1, -2] = size * mass[:nu], rates[-1]

        # Every node feels the speed of the front, which depends on the last element and the level.
        by_toll = np.concatenate(
            [p.mu * drift[:nu] / mass[:nu], p.mu * self._drift_w.dot(w) / mass, [1.0, 0.0, 0.0]]
        )
        last = slice(nu - self.start.element.degree, nu)
        by_u = transport[nu, last] - np.sign(drift[nu]) * speed * self._drift_u[nu, last]
        jacobian[:, last] += by_toll[:, None] * ((toll > 0) * size / brake * by_u)
        jacobian[:, -2] += by_toll * (toll / brake)
        if p.held:
            jacobian[0] = 0.0
            jacobian[0, 0] = -rise
        jacobian[-2] = self._gauge.dot(jacobian[:nu]) / self._gauge.dot(u)
        jacobian[:nu] -= u[:, None] * jacobian[-2]
        jacobian[:, -3] = both.imag * 1e40
        return rates, jacobian
