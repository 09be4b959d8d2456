"""The baseline's treatment of age: third-order upwind finite volumes with a tail compartment."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from beyond_r0.core.checks import Array


def mesh(breaks: Sequence[float], width: float) -> Array:
    """Cell edges from 0 to the last break, with an edge on each break and no cell over `width`."""
    parts = [
        np.linspace(left, right, int(np.ceil((right - left) / width - 1e-9)), endpoint=False)
        for left, right in pairwise([0, *breaks])
    ]
    return np.append(np.concatenate(parts), breaks[-1])


def transport(edges: Array, losses: Array) -> sparse.csr_array:
    """The matrix of ageing and loss for the mass in each cell, and last in the tail.

    The flux through an edge is the value there of the parabola that has the right mass in the
    two cells before the edge and the one after it, shifted inwards at the ends. The inflow at
    age 0 is left for the caller to add to the first cell.
    """
    cells = edges.size - 1
    edge = np.arange(1, cells + 1)
    stencil = np.clip(edge - 2, 0, cells - 3)[:, None] + np.arange(3)
    powers = np.arange(1, 4)
    left, right = ((edges[stencil + k] - edges[edge, None])[..., None] for k in (0, 1))
    weights = np.linalg.inv((right**powers - left**powers) / powers)[:, 0]
    flux = sparse.csr_array(
        (weights.ravel(), (np.repeat(edge - 1, 3), stencil.ravel())), shape=(cells, cells + 1)
    )
    difference = sparse.eye_array(cells + 1, cells, k=-1) - sparse.eye_array(cells + 1, cells)
    return sparse.csr_array(difference @ flux - sparse.diags_array(losses))
