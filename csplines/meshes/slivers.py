"""Removing flat triangles from an oriented mesh without moving its surface.

A flat triangle is a needle, whose short edge is collapsed, or a cap, whose apex lies on its long
edge; flipping that edge splits the neighbor at the apex.
"""

import math

import numpy as np

from csplines.meshes.measures import FLATNESS, SPECK, Frame

# An edge may collapse if it is at most this many flat heights long. The larger allowances are
# used only on triangles that no flip improves.
_ALLOWANCES = (4.0, 32.0, 256.0)


class _Editor:
    """A mesh under local edits. The faces around a vertex are gathered when first needed."""

    def __init__(self, frame: Frame, faces: np.ndarray) -> None:
        self.frame = frame
        self.faces = faces.copy()
        self.alive = np.ones(len(faces), dtype=bool)
        self.target = np.arange(len(frame.points))
        corners = faces.reshape(-1)
        self._incident = np.argsort(corners) // 3
        self._offsets = np.r_[0, np.cumsum(np.bincount(corners))]
        self._stars: dict[int, set[int]] = {}

    def star(self, vertex: int) -> set[int]:
        """The faces around a vertex."""
        if vertex not in self._stars:
            start, stop = self._offsets[vertex : vertex + 2]
            self._stars[vertex] = set(self._incident[start:stop].tolist())
        return self._stars[vertex]

    def ring(self, vertex: int) -> set[int]:
        """A vertex and its neighbors."""
        return set(self.faces[list(self.star(vertex))].reshape(-1).tolist())

    def shape(self, corners: list[int]) -> tuple[list[float], float]:
        """The edge lengths of a triangle, edge ``i`` leaving corner ``i``, and its height."""
        a, b, c = self.frame.points[corners].tolist()
        lengths = [math.dist(a, b), math.dist(b, c), math.dist(c, a)]
        ux, uy, uz = b[0] - a[0], b[1] - a[1], b[2] - a[2]
        vx, vy, vz = c[0] - a[0], c[1] - a[1], c[2] - a[2]
        doubled = math.hypot(uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx)
        return lengths, doubled / (max(lengths) or 1.0)

    def is_flat(self, corners: list[int]) -> bool:
        lengths, height = self.shape(corners)
        return bool(height <= self.frame.flat_height(np.array(max(lengths))))

    def mend(self, face: int, allowance: float) -> set[int]:
        """Try to remove one flat face; return the faces that changed."""
        corners = self.faces[face].tolist()
        lengths, _ = self.shape(corners)
        longest = max(lengths)
        height = float(self.frame.flat_height(np.array(longest)))
        limit = min(allowance * height, max(0.01 * longest, 4 * SPECK))
        short, long = lengths.index(min(lengths)), lengths.index(longest)
        changed = lengths[short] <= limit and self.collapse(corners[short], corners[short - 2])
        return changed or self.flip(face, corners[long], corners[long - 2], corners[long - 1])

    def collapse(self, first: int, second: int) -> set[int]:
        """Merge an edge's later vertex into its earlier one, if the topology stays as it is."""
        kept, gone = sorted((first, second))
        near, far = self.ring(kept), self.ring(gone)
        shared = len(self.star(kept) & self.star(gone))
        on_boundary = len(near) > len(self.star(kept)) + 1 and len(far) > len(self.star(gone)) + 1
        if len(near & far) != 2 + shared or len(near | far) <= 4 or (on_boundary and shared == 2):
            return set()
        for face in self.star(kept) & self.star(gone):
            self.alive[face] = False
            for vertex in self.faces[face].tolist():
                self.star(vertex).remove(face)
        for face in self.star(gone):
            self.faces[face, self.faces[face] == gone] = kept
        self.star(kept).update(self.star(gone))
        self.target[gone] = kept
        return set(self.star(kept))

    def flip(self, face: int, a: int, b: int, apex: int) -> set[int]:
        """Flip edge ``ab`` if that leaves fewer flat faces, or as many and a shorter edge.

        That rule bounds the number of flips.
        """
        if not (others := (self.star(a) & self.star(b)) - {face}):
            return set()
        (other,) = others
        opposite = int(self.faces[other].sum()) - a - b
        if opposite in self.ring(apex):
            return set()
        left, right = [a, opposite, apex], [opposite, b, apex]
        points = self.frame.points
        before = 1 + self.is_flat([b, a, opposite]), math.dist(points[a], points[b])
        after = self.is_flat(left) + self.is_flat(right), math.dist(points[apex], points[opposite])
        if after >= before:
            return set()
        self.star(a).remove(other)
        self.star(b).remove(face)
        self.star(apex).add(other)
        self.star(opposite).add(face)
        self.faces[face], self.faces[other] = left, right
        return {face, other}

    def still_flat(self, faces: set[int]) -> list[int]:
        return [f for f in sorted(faces) if self.alive[f] and self.is_flat(self.faces[f].tolist())]


def remove_flat_faces(
    frame: Frame, faces: np.ndarray, flat: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Remove the faces marked in ``flat`` (m,), with work in proportion to their number.

    Returns the new faces, the vertex that each vertex was merged into (n,), and the mask of the
    new faces that are still flat because no collapse or flip applies.
    """
    editor = _Editor(frame, faces)
    pending = np.flatnonzero(flat).tolist()
    for allowance in _ALLOWANCES:
        while pending:
            changed: set[int] = set()
            pending.sort(key=lambda face: -max(editor.shape(editor.faces[face].tolist())[0]))
            for face in pending:
                if editor.still_flat({face}):
                    changed |= editor.mend(face, allowance)
            if not changed:
                break
            pending = editor.still_flat(changed.union(pending))
    stuck = np.zeros(len(faces), dtype=bool)
    for face in pending:  # one that is flat only by the rounding of its coordinates may stay
        lengths, height = editor.shape(editor.faces[face].tolist())
        stuck[face] = height <= FLATNESS * max(lengths)
    target = editor.target
    while (target[target] != target).any():
        target = target[target]
    return editor.faces[editor.alive], target, stuck[editor.alive]
