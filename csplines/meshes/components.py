"""Picking one connected piece of a mesh."""

import numbers
from typing import Any

import numpy as np

from csplines.errors import InputError
from csplines.meshes.measures import Frame, measure
from csplines.meshes.topology import Edges, label_groups
from csplines.meshes.wording import counted


def component_number(component: Any) -> int | None:
    """Check the ``component`` argument, and return it as a rank by area."""
    if component is None:
        return None
    if isinstance(component, str) and component == "largest":
        return 0
    whole = isinstance(component, numbers.Integral) and not isinstance(component, bool)
    if whole and component >= 0:
        return int(component)
    raise InputError(
        f'component must be "largest" or a whole number from 0 (the largest), not {component!r}.'
    )


def component_faces(frame: Frame, edges: Edges, choice: int | None) -> tuple[np.ndarray, int]:
    """Return the faces of the piece of rank ``choice``, and the number of other pieces.

    Raises an ``InputError`` if there is no such piece, or if there are several and no choice.
    """
    labels = label_groups(len(frame.points), edges.tails, edges.heads)[1][edges.faces[:, 0]]
    labels = np.unique(labels, return_inverse=True)[1]
    areas = np.bincount(labels, measure(frame, edges.faces).areas)
    if choice is not None and choice >= len(areas):
        raise InputError(
            f"There is no component {choice}: the mesh has {counted(len(areas), 'component')}, "
            "numbered from 0."
        )
    if len(areas) == 1:
        return edges.faces, 0
    shares = areas / (areas.sum() or 1.0)
    ranking = np.argsort(-shares.round(9), kind="stable")  # equal pieces stay in file order
    if choice is None:
        sizes = np.bincount(labels)
        listed = "; ".join(
            f"{rank}: {counted(sizes[piece], 'face')}, {shares[piece]:.1%} of the area"
            for rank, piece in enumerate(ranking[:4])
        )
        unclosed = len(np.unique(labels[edges.boundary // 3]))
        raise InputError(
            f"The mesh has {len(areas):,} separate components"
            f"{f', {unclosed:,} of them not closed' if unclosed else ''} "
            f"({listed}{'; ...' if len(areas) > 4 else ''}). Pick one with "
            'component="largest" or its number (on the command line, --component largest).'
        )
    return edges.faces[labels == ranking[choice]], len(areas) - 1
