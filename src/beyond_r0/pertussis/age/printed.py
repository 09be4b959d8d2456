"""The formulas of section 3 as the paper prints them: nested integrals, by plain quadrature.

The model itself never uses these. They exist so that the printed text can be checked against it,
for step data without vaccination at birth, and for rates that are not fast on the scale of ω.
"""

from __future__ import annotations

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import block_diag

from ...core import rates
from ...core.checks import Array
from .kernels import ByGroup, Kernel, Separable
from .model import PertussisByAge

_NODES, _WEIGHTS = legendre.leggauss(10)
_RUNNING = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 9)), lbnd=-1)
).T


def table(kernel: Kernel, ages: Array) -> Array:
    """β with a row for each susceptible's age, read from its fields and not by the model's code."""
    if isinstance(kernel, Separable):
        factors = kernel.susceptibility, kernel.infectivity
        return np.outer(*(rates.evaluate("beta", factor, ages) for factor in factors))
    if isinstance(kernel, ByGroup):
        group = np.digitize(ages, kernel.breaks)
        return np.array(kernel.matrix)[group][:, group]
    values = kernel(ages[:, None], ages) if callable(kernel) else kernel
    return np.asarray(np.broadcast_to(values, (ages.size, ages.size)))


class Printed:
    """The paper's integrals for one model, on Gauss nodes `a` between the breaks of its rates."""

    def __init__(self, model: PertussisByAge) -> None:
        m = self.model = model
        cuts = np.linspace(0, m.omega, 2 + int(m.omega * max(m.rho1, m.rho2, m.sigma2) / 4))
        edges = np.union1d(cuts, m._mesh.jumps)
        half = np.diff(edges)[:, None] / 2
        self.a: Array = (edges[:-1, None] + half * (_NODES + 1)).ravel()
        weights, cell = (half * _WEIGHTS).ravel(), np.repeat(np.arange(half.size), _NODES.size)
        self._earlier = cell[:, None] > cell
        # Row j integrates from 0 to a[j].
        self._up_to = self._earlier * weights + block_diag(*half[:, None] * _RUNNING)
        self._lag = self.a[:, None] - self.a
        self._psi = weights * rates.evaluate("psi", m.psi, self.a) * np.exp(-m.psi_decay * self.a)
        self._psi /= self._psi.sum()
        self._nu = rates.evaluate("nu", m.nu, self.a)
        self._s1 = np.exp(-self._up_to @ self._nu)

    def _fading(self, rate: float, f: Array) -> Array:
        """∫ from 0 to σ of exp(−rate (σ − τ)) f(τ) dτ, for each σ."""
        return np.asarray((self._up_to * np.exp(-rate * self._lag)) @ f)

    def _ill(self, f: Array) -> Array:
        """∫ from η to σ of exp(−ρ2 (σ − θ)) f(θ) dθ, with the axes (η, σ)."""
        integrand = np.exp(-self.model.rho2 * self._lag) * f
        return np.asarray((self._up_to * integrand).sum(axis=1) - self._up_to @ integrand.T)

    def _waning(self, f: Array, rate: float, inner: Array) -> Array:
        """∫ from 0 to σ of f(τ) ∫ from τ to σ of exp(−rate (η − τ)) inner(η, σ) dη dτ."""
        # The middle integral is that up to σ less that up to τ. Both leave out the cells before
        # τ's own, which would cancel, and for a fast rate would be huge.
        decay = np.exp(np.where(self._earlier, -np.inf, rate * self._lag))
        middle = decay @ (self._up_to.T * inner) - (self._up_to * decay) @ inner
        return np.asarray((self._up_to * (f[:, None] * middle).T).sum(axis=1))

    def _later(self, x: Array) -> Array:
        """The triple integral that multiplies β2 in (3.3.2), with its factor σ3."""
        return self.model.sigma3 * self._waning(
            self._nu * self._s1, self.model.sigma3, self._ill(x)
        )

    def disease_free(self) -> tuple[Array, Array, Array]:
        """s1, s2 and v of (3.3.1), at the ages `a`."""
        v = self._fading(self.model.sigma3, self._nu * self._s1)
        return self._s1, self.model.sigma3 * self._up_to @ v, v

    def spectral_radius(self) -> float:
        """The spectral radius of (3.3.2), by power iteration."""
        m = self.model
        beta1, beta2 = table(m.beta1, self.a), table(m.beta2, self.a)
        x, radius = np.ones(self.a.size), 0.0
        for _ in range(200):
            x = beta1 @ (self._psi * self._fading(m.rho1, x * self._s1)) + beta2 @ (
                self._psi * self._later(x)
            )
            before, radius = radius, float(x.max())
            x /= radius
            if abs(radius - before) < 1e-13 * radius:
                break
        return radius

    def _factors(self) -> tuple[Array, Array, Array]:
        """β11, and the quadrature weights times ψ β12 and times k ψ β22."""
        one, two = self.model.beta1, self.model.beta2
        if not (isinstance(one, Separable) and isinstance(two, Separable)):
            raise TypeError(f"beta1 and beta2 must be Separable, got {one} and {two}")
        b11, b12, b21, b22 = (
            rates.evaluate("beta", rate, self.a)
            for kernel in (one, two)
            for rate in (kernel.susceptibility, kernel.infectivity)
        )
        return b11, self._psi * b12, b21.sum() / b11.sum() * self._psi * b22

    def R_nu(self) -> float:
        """Equation (3.4.1)."""
        return sum(self.R_nu_terms())

    def R_nu_terms(self) -> tuple[float, float]:
        """Its two terms, from first and from later infections."""
        b, first, later = self._factors()
        i1, i2 = self._fading(self.model.rho1, b * self._s1), self._later(b)
        return float(first @ i1), float(later @ i2)

    def Delta_terms(self) -> list[float]:
        """The five terms of Δ, with β11* read as β11."""
        m, (b, first, later) = self.model, self._factors()
        exposure, vaccinated, ill = self._up_to @ b, self._nu * self._s1, self._ill(b)
        since = self._ill(b * exposure) - exposure[:, None] * ill
        recovering = m.rho1 * self._fading(m.rho1, b * self._s1)
        terms = [
            -first @ self._fading(m.rho1, b * exposure * self._s1),
            m.sigma1 * later @ self._waning(recovering, m.sigma1, ill),
            -m.sigma3 * later @ self._waning(vaccinated * exposure, m.sigma3, ill),
            -m.sigma3 * later @ self._waning(vaccinated, m.sigma3, since),
            m.sigma2 * m.rho2 * later @ self._waning(self._later(b), m.sigma2, ill),
        ]
        return [float(term) for term in terms]
