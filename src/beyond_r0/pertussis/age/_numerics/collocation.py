"""Radau collocation for the seven shares x of people who all suffer the same rates:

    x′ = A₀ x + B λ(t) s + f(t),    s = (s1, s2).

A₀ holds the rates without infection, B moves people from s1 to i1 and from s2 to i2, and f is an
inflow. On an interval of length h, let X be the values of x at the nodes, and Q the inverse of
Radau's matrix aᵢⱼ. The collocation equations Q (X − x(0)) = h X′ are solved in two stages.

1. Without infection the solution is Y = x(0) + R h (A₀ x(0) + f), where R = (Q − hA₀)⁻¹. This
   resolvent has a closed form, because nobody then returns to a class that they have left.
2. The new cases u = hλs at the nodes add R B u to it. Taking s from that sum leaves a small system,
   in which the subscript s keeps the rows of s1 and s2:

       (I − hλ (R B)ₛ) u = hλ Yₛ,    X = Y + R B u.

So no rounding error can reach i1 or i2 except in proportion to λ, and they keep their relative
accuracy in a trough of any depth.
"""

from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander

from ....core.checks import Array, ComplexArray
from ....core.radau import Radau
from . import I1, I2, INFECTIOUS, R1, R2, S1, S2, SUSCEPTIBLE, V

# Without infection there are three routes, each from a source through an immune class to s2.
_SOURCES, _IMMUNE, _ALL = np.array([S1, I1, I2]), np.array([V, R1, R2]), np.arange(7)
EVERY_NODE, LAST_NODE = slice(None), slice(-1, None)


class Rule(Radau):
    """The Radau rule, with Q split into its eigenvalues, the `poles`, and their `projectors`.

    A function of Q is the sum of its value at each pole times that pole's projector. Q is real,
    so one pole of each conjugate pair is enough. It has two real projectors, by which the real
    and the imaginary part of the value are multiplied.
    """

    def __init__(self, count: int) -> None:
        super().__init__(count)
        self.weights: Array = self.integrate[-1]
        Q = np.linalg.inv(self.integrate)
        poles, vectors = np.linalg.eig(Q)
        projectors = np.einsum("ip,pj->pij", vectors, np.linalg.inv(vectors))
        projectors[poles.imag > 0] += projectors[poles.imag < 0].conj()
        self.poles, kept = poles[poles.imag >= 0], projectors[poles.imag >= 0]
        self.projectors: Array = np.stack([kept.real, -kept.imag], axis=1).reshape(-1, *Q.shape)
        self.of_constant: Array = self.projectors.sum(axis=2, keepdims=True)  # applied to 1
        self._from_nodes = np.linalg.inv(self.chebyshev(self.nodes)[:, :-1])
        # These take values to their highest Legendre coefficient, which is small if all is smooth.
        self.tail_of_nodes = np.linalg.inv(legvander(2 * self.nodes - 1, count - 1))[-1]
        self.tail_of_points = np.linalg.inv(legvander(2 * self.points - 1, count))[-1]

    def interpolation(self, x: Array) -> Array:
        """Like `lagrange`, but from values at the nodes alone, with none at 0."""
        weights = self.chebyshev(x.ravel())[:, :-1] @ self._from_nodes
        return np.asarray(weights.reshape(*x.shape, self.count))


rule_with = cache(Rule)


def _resolvent(poles: ComplexArray, hA: Array) -> ComplexArray:
    """(z − hA₀)⁻¹ at each pole z, with the axes (interval, to share, from share, pole).

    An entry is a product along a route: 1 / (z + h · loss) for each class, h · rate for each move.
    """
    stay = 1 / (poles - np.diagonal(hA, axis1=1, axis2=2)[:, :, None])
    become_immune = stay[:, _IMMUNE] * hA[:, _IMMUNE, _SOURCES, None] * stay[:, _SOURCES]
    wane = stay[:, S2, None] * hA[:, S2, _IMMUNE, None]
    R = np.zeros((*hA.shape, poles.size), complex)
    R[:, _ALL, _ALL] = stay
    R[:, _IMMUNE, _SOURCES] = become_immune
    R[:, S2, _IMMUNE] = wane * stay[:, _IMMUNE]
    R[:, S2, _SOURCES] = wane * become_immune
    return R


def _matrix(at_poles: ComplexArray, projectors: Array) -> Array:
    """A function of Q for each interval. Its rows and its columns run over (share, node)."""
    intervals, to_shares, from_shares, _ = at_poles.shape
    parts, to_nodes, from_nodes = projectors.shape
    real_and_imaginary = np.ascontiguousarray(at_poles).view(float).reshape(-1, parts)
    blocks = real_and_imaginary @ projectors.reshape(parts, -1)
    blocks = blocks.reshape(intervals, to_shares, from_shares, to_nodes, from_nodes)
    return np.asarray(blocks.swapaxes(2, 3).reshape(intervals, to_shares * to_nodes, -1))


class Propagator:
    """The solution on a stack of intervals, each with its own length h and its own A₀.

    Values have the axes (interval, share, node). Call `infect` first. With `LAST_NODE` as the
    `nodes` at which to report, only `transition` is of use, and it costs much less.
    """

    def __init__(self, rule: Rule, rates: Array, lengths: Array, nodes: slice = EVERY_NODE) -> None:
        self.rule, self.h = rule, lengths[:, None, None]
        self._hA = rates * self.h
        R = self._R = _resolvent(rule.poles, self._hA)
        RB = R[:, :, INFECTIOUS] - R[:, :, SUSCEPTIBLE]
        self._RB = _matrix(RB, rule.projectors[:, nodes])
        self._RB_s = _matrix(RB[:, SUSCEPTIBLE], rule.projectors)
        # R hA₀ is zR − I, but its diagonal is taken without that subtraction, which would round.
        RhA = R * rule.poles
        RhA[:, _ALL, _ALL] = R[:, _ALL, _ALL] * self._hA[:, _ALL, _ALL, None]
        # Y has a column for each share in which people can start.
        x0, of_constant = np.eye(7)[:, None].repeat(rule.count, axis=1), rule.of_constant
        self._Y = x0[:, nodes].reshape(-1, 7) + _matrix(RhA, of_constant[:, nodes])
        self._Y_s = x0[SUSCEPTIBLE].reshape(-1, 7) + _matrix(RhA[:, SUSCEPTIBLE], of_constant)
        self._identity = np.eye(2 * rule.count)

    def infect(self, force: Array) -> None:
        """Set λ, with the axes (interval, node), and invert the system of the second stage."""
        exposure = self.h * np.concatenate([force, force], axis=1)[:, :, None]
        self._inverse = np.linalg.inv(self._identity - exposure * self._RB_s)
        self._cases = self._inverse * exposure.swapaxes(1, 2)  # takes Yₛ to u

    def transition(self) -> Array:
        """The matrices that take x(0) to X if f = 0: axes (interval, share, node, share at 0)."""
        X = self._Y + self._RB @ (self._cases @ self._Y_s)
        return np.asarray(X.reshape(len(X), 7, -1, 7))

    def solve(self, start: Array, inflow: Array) -> Array:
        """X, from x(0) and from f at the nodes."""
        intervals, _, nodes = inflow.shape
        slope = (self._hA @ start[:, :, None] + self.h * inflow).reshape(-1, nodes)
        # With the projectors applied first, R is needed at the poles only.
        projected = slope @ self.rule.projectors.reshape(-1, nodes).T
        R = self._R.view(float).reshape(intervals, 7, -1)
        Y = start[:, :, None] + R @ projected.reshape(intervals, -1, nodes)
        u = self._cases @ Y[:, SUSCEPTIBLE].reshape(intervals, -1, 1)
        return np.asarray(Y + (self._RB @ u).reshape(inflow.shape))

    def sensitivity(self, X: Array) -> Array:
        """The derivative of X's i1 and i2 by λ: axes (interval, i1 or i2, node, node of λ)."""
        intervals, _, nodes = X.shape
        RB_i = self._RB.reshape(intervals, 7, nodes, -1)[:, INFECTIOUS]
        effect = RB_i.reshape(self._inverse.shape) @ self._inverse
        effect *= self.h * X[:, SUSCEPTIBLE].reshape(intervals, 1, -1)
        return np.asarray(effect.reshape(intervals, 2, nodes, 2, nodes).sum(axis=3))

    def arrivals(self, inflow: Array) -> Array:
        """What the people who flow in at each node have become by the end of the interval."""
        intervals, _, nodes = inflow.shape
        R_s = _matrix(self._R[:, SUSCEPTIBLE], self.rule.projectors)
        R_end = _matrix(self._R, self.rule.projectors[:, LAST_NODE])
        RB_end = self._RB.reshape(intervals, 7, nodes, -1)[:, :, -1]
        # x(h) is a quadrature over the time of entry, so each node's term holds its weight.
        terms = (R_end + RB_end @ self._cases @ R_s).reshape(intervals, 7, 7, nodes)
        return np.asarray((terms * inflow[:, None]).sum(axis=2) / self.rule.weights)
