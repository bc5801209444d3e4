"""Picking a part of a mesh: a connected piece, or the faces within a mask."""

from typing import Any

import numpy as np

from csplines.errors import InputError, check_integer
from csplines.meshes.measures import Frame, measure
from csplines.meshes.topology import Edges
from csplines.meshes.wording import counted
from csplines.numerics.arrays import as_real

Component = str | int | None  # "largest", or a rank by area from 0


def component_number(component: Any) -> int | None:
    """Check the ``component`` argument, and return it as a rank by area."""
    if isinstance(component, str) and component == "largest":
        return 0
    name = 'component, if not "largest",'
    return None if component is None else check_integer(name, component, 0)


def checked_mask(mask: Any, count: int) -> np.ndarray:
    """Return a mask of ``count`` vertices as booleans."""
    values = as_real("mask", mask)
    if values.shape != (count,):
        raise InputError(
            f"mask must hold one True or False for each of the mesh's {count:,} vertices, not an "
            f"array of shape {values.shape}. For vertex numbers, pass "
            f"np.isin(np.arange({count}), numbers)."
        )
    if np.ma.is_masked(mask) or not np.isin(values, (0, 1)).all():
        raise InputError(
            "mask must hold only True and False, or 1 and 0. Say which vertices are meant, as in "
            "labels > 0 or np.isfinite(data)."
        )
    return values == 1


class Ranking:
    """The pieces of a mesh, by area. Pieces that touch only at vertices count apart."""

    def __init__(self, frame: Frame, edges: Edges) -> None:
        self.edges, (self.count, self.labels) = edges, edges.sheets
        if self.count > 1:
            areas = np.bincount(self.labels, measure(frame, edges.faces).areas)
            self.shares = areas / (areas.sum() or 1.0)
            self.firsts = np.full(self.count, len(frame.points))
            np.minimum.at(self.firsts, self.labels, edges.faces.min(axis=1))
            self.order = np.lexsort((self.firsts, -self.shares.round(9)))  # ties in file order

    def faces(self, rank: int | None) -> np.ndarray:
        """The faces of one piece; an ``InputError`` if there is no such piece, or no choice."""
        if rank is not None and rank >= self.count:
            raise InputError(
                f"There is no component {rank}: the mesh has {counted(self.count, 'component')}, "
                "numbered from 0."
            )
        if self.count == 1:
            return self.edges.faces
        if rank is not None:
            return self.edges.faces[self.labels == self.order[rank]]
        listed = "; ".join(
            f"{rank}: {self.shares[piece]:.1%} of the area, from vertex {self.firsts[piece]}"
            for rank, piece in enumerate(self.order[:4])
        )
        unclosed = len(np.unique(self.labels[self.edges.boundary // 3]))
        raise InputError(
            f"The mesh has {self.count:,} separate components"
            f"{f', {unclosed:,} of them not closed' if unclosed else ''} "
            f"({listed}{'; ...' if self.count > 4 else ''}). Pick one with "
            'component="largest" or its number (on the command line, --component largest or all).'
        )


def component_faces(frame: Frame, edges: Edges, choice: int | None) -> tuple[np.ndarray, int]:
    """Return the faces of the piece of rank ``choice``, and the number of other pieces."""
    return Ranking(frame, edges).faces(choice), edges.sheets[0] - 1
