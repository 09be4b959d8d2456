"""The state of a run: the seven shares as polynomials in age on bands of cohorts."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ....core import rates
from ....core.checks import Array
from .collocation import Rule
from .mesh import distinct
from .pieces import Pieces

_MOST_BANDS = 50_000
_SEARCH_BANDS = 256


@dataclass(frozen=True, eq=False)
class Bands:
    """Bands of age that tile [0, ω], each inside one piece and moving with its people.

    `values` has the axes (band, share, node) and holds exp(−psi_decay · a) times each share.
    The nodes run down from the `top` of a band, in the order in which people entered the piece.
    """

    scheme: Rule
    piece: NDArray[np.intp]
    bottom: Array
    top: Array
    values: Array

    def at(self, ages: Array, search: Array | None = None) -> Array:
        """The values at `ages`, along a new last axis; `search` picks the band at a boundary."""
        band = np.searchsorted(self.bottom, ages if search is None else search, side="right") - 1
        depth = (self.top[band] - ages) / (self.top[band] - self.bottom[band])
        weights = self.scheme.interpolation(np.minimum(np.maximum(depth, 0), 1))
        return np.asarray((self.values[band] @ weights[..., None])[..., 0])

    def masses(self, pieces: int) -> Array:
        """The integral of the values over each piece."""
        means = (self.values.reshape(-1, self.scheme.count) @ self.scheme.weights).reshape(-1, 7)
        starts = np.searchsorted(self.piece, np.arange(pieces))
        return np.add.reduceat(means * (self.top - self.bottom)[:, None], starts)

    def aged(self, edges: Array, step: float, transition: Array, entered: Array) -> Bands:
        """The bands a step later, given each piece's transition matrix and its new band."""
        bottom, reach = self.bottom + step, self.top + step
        top = np.minimum(reach, edges[self.piece + 1])
        stay = np.flatnonzero(top > bottom)
        piece, bottom, top, reach = self.piece[stay], bottom[stay], top[stay], reach[stay]
        values = transition[piece] @ self.values[stay]
        # Of a band that has partly left its piece, keep the same polynomial on what remains.
        cut = np.flatnonzero(reach > top)
        left = ((top - bottom) / (reach - bottom))[cut, None]
        weights = self.scheme.interpolation(1 - left * (1 - self.scheme.nodes))
        values[cut] = values[cut] @ weights.transpose(0, 2, 1)
        new = np.arange(len(entered))
        order = np.argsort(np.concatenate([new, piece]), kind="stable")
        newest = np.minimum(edges[:-1] + step, edges[1:])
        columns: tuple[Any, ...] = (
            (new, piece),
            (edges[:-1], bottom),
            (newest, top),
            (entered, values),
        )
        return Bands(self.scheme, *(np.concatenate(pair)[order] for pair in columns))


def sample(shares: Mapping[str, rates.Rate], ages: Array) -> Array:
    """The initial shares at `ages`, along a new last axis, checked to sum to 1."""
    values = np.stack([rates.evaluate(name, x, ages) for name, x in shares.items()], axis=-1)
    total = values.sum(axis=-1)
    for index in np.flatnonzero(np.abs(total - 1) > 1e-9)[:1]:
        raise ValueError(
            f"the shares {', '.join(shares)} must sum to 1 at every age, "
            f"got {total.flat[index]:.12g} at age {ages.flat[index]:.6g}"
        )
    return values


def initial_bands(
    pieces: Pieces, shares: Mapping[str, rates.Rate], scheme: Rule, tolerance: float
) -> tuple[Bands, Array]:
    """Bands that follow the initial shares, and the ages at which those jump."""
    omega, decay = pieces.model.omega, pieces.model.psi_decay
    jumps = [np.array(getattr(x, "breaks", ())) for x in shares.values()]
    smooth = any(callable(x) and not isinstance(x, rates.Step) for x in shares.values())
    even = np.linspace(0, omega, 2 + int(2 * abs(decay) * omega) + smooth * _SEARCH_BANDS)
    edges = distinct(np.concatenate([pieces.edges, even, *jumps]), omega)
    edges = np.union1d(edges, pieces.edges)
    bottom, top = edges[:-1], edges[1:]
    # A band's lower end is a node; keep it inside, where a function's value is not in doubt.
    nodes = np.minimum(scheme.nodes, 1 - 1e-12)
    tests = np.append(1e-9, (scheme.nodes[1:] + scheme.nodes[:-1]) / 2)
    depths, predict = np.append(nodes, tests), scheme.interpolation(tests)
    peak = np.full(7, 1e-300)
    done: list[tuple[Array, Array, Array]] = []
    while bottom.size:
        if bottom.size + sum(part[0].size for part in done) > _MOST_BANDS:
            raise ValueError(
                f"the initial shares must be smooth between a few hundred ages, but are still "
                f"rough near {bottom[0]:.6g}; give tabulated or noisy values as a Step"
            )
        ages = top[:, None] - (top - bottom)[:, None] * depths
        values = sample(shares, np.clip(ages, bottom[:, None], np.nextafter(top, 0)[:, None]))
        peak = np.maximum(peak, values.max(axis=(0, 1)))
        at_nodes, at_tests = np.split(values, [scheme.count], axis=1)
        miss = (np.abs(predict @ at_nodes - at_tests) / peak).max(axis=(1, 2))
        good = miss * (top - bottom) * _SEARCH_BANDS <= tolerance * omega
        weighted = at_nodes * np.exp(-decay * ages[:, : scheme.count, None])
        done.append((bottom[good], top[good], weighted[good].transpose(0, 2, 1)))
        jumps += [end[good & (miss > 0.03)] for end in (bottom, top)]
        middle = (bottom + top)[~good] / 2
        bottom, top = np.append(bottom[~good], middle), np.append(middle, top[~good])
    bottom, top, values = map(np.concatenate, zip(*done, strict=True))
    order = np.argsort(bottom)
    piece = np.searchsorted(pieces.edges, bottom[order], side="right") - 1
    return Bands(scheme, piece, bottom[order], top[order], values[order]), np.concatenate(jumps)
