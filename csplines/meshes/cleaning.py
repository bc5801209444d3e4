"""From a mesh as people have it to one oriented, manifold sheet of triangles."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from csplines.errors import InputError
from csplines.meshes.components import Component, Ranking, checked_mask, component_number
from csplines.meshes.measures import Frame, measure
from csplines.meshes.polygons import checked_polygons, checked_vertices, triangulate
from csplines.meshes.slivers import remove_flat_faces
from csplines.meshes.topology import Edges, against_first, check_manifold, split_pinches
from csplines.meshes.welding import distinct_faces, proper_faces, stitch, weld
from csplines.meshes.wording import counted, place

_NO_AREA = "The mesh has no area: every face is a point or a line segment."
_REPORTS = {
    "polygons": ("Split {} into triangles.", "polygon"),
    "unused": ("Dropped {}.", "unused vertex", "unused vertices"),
    "merged": ("Merged {}.", "duplicate vertex", "duplicate vertices"),
    "repeated": ("Dropped {}.", "repeated face"),
    "stitched": ("Closed {}.", "T-junction"),
    "components": ("Dropped {}.", "other component"),
    "pinched": ("Split {}.", "pinched vertex", "pinched vertices"),
    "turned": ("Turned {} outward.", "face"),
    "flat": ("Removed {}.", "zero-area or sliver face"),
}


@dataclass(frozen=True, eq=False, repr=False)
class CleanMesh:
    """A connected, manifold, oriented triangle mesh. It may have holes and handles.

    Attributes:
        vertices: ``(n', 3)`` the surviving input vertices, unmoved and in order; then the copies.
        faces: ``(m, 3)`` counterclockwise seen from outside. None is flat; every vertex is used.
        index: ``(n,)`` the clean vertex of each input vertex; -1 if it is unused or left out.
        repairs: one sentence for each kind of repair that was made.
        input_vertices: ``(n, 3)`` the vertices as they were given.
        copies: ``(s,)`` the input vertex of each of the last s, which come from split pinches.
        restricted: whether a mask was applied, which shows that holes are meant.
        structure: the anatomical structure that the file names, if any.
    """

    vertices: np.ndarray
    faces: np.ndarray
    index: np.ndarray
    repairs: tuple[str, ...]
    input_vertices: np.ndarray
    copies: np.ndarray = field(default_factory=lambda: np.zeros(0, dtype=np.int64))
    restricted: bool = False
    structure: str | None = None

    def __repr__(self) -> str:
        sizes = f"{len(self.vertices):,} vertices, {len(self.faces):,} faces"
        return f"CleanMesh({sizes}, {counted(len(self.repairs), 'repair')})"

    @cached_property
    def origins(self) -> np.ndarray:
        """(n',) the first input vertex that each vertex stands for."""
        numbers, first = np.unique(self.index, return_index=True)
        return np.r_[first[numbers >= 0], self.copies]

    def restrict(self, mask: Any, component: Component = None) -> "CleanMesh":
        """The faces whose corners are all in the mask, with only the repairs that they need."""
        mesh = _Repairs(self.input_vertices, self.origins[self.faces])
        mesh.target = np.where(self.index < 0, mesh.target, self.origins[self.index])
        mesh.restrict(mask)
        part = mesh.piece(Ranking(mesh.frame, mesh.edges), component_number(component))
        return replace(part, structure=self.structure)


def repair(
    vertices: Any, faces: Any, *, component: Component = None, mask: Any = None
) -> CleanMesh:
    """Check a mesh, and make the repairs that leave its surface as it is.

    Polygons are triangulated, seams and cracks are closed, pinched vertices are split, faces are
    turned outward, and repeated faces, flat faces and unused vertices are removed. The arguments
    are not changed.

    Args:
        vertices: ``(n, 3)`` coordinates.
        faces: ``(m, size)`` vertex numbers from 0, or a list of polygons of any sizes.
        component: for a mesh in several pieces, ``"largest"`` or a rank by area from 0.
        mask: ``(n,)`` booleans; keep only the faces whose corners are all in it.

    Raises:
        InputError: for a non-manifold edge, a one-sided surface, several components with none
            chosen, a coordinate that is not finite, a bad vertex number, or too many triangles.
    """
    return Components(vertices, faces, mask).choose(component)


class Components:
    """The pieces of a mesh, largest first. Each is repaired, or refused, when it is asked for."""

    def __init__(self, vertices: Any, faces: Any, mask: Any = None) -> None:
        points = checked_vertices(vertices)
        polygons = checked_polygons(faces, len(points))
        mesh = _Repairs(points, triangles := triangulate(points, polygons))
        mesh.count("polygons", (polygons.sizes > 3).sum())
        mesh.count("unused", len(points) - _used(triangles, len(points)).sum())
        if not mesh.edges.is_one_sheet:
            mesh.close_seams()
        if not mesh.edges.paired:
            mesh.close_cracks(measure(mesh.frame, mesh.edges.faces).flat)
        if mask is not None:
            mesh.restrict(mask)
        self._mesh, self._ranking = mesh, Ranking(mesh.frame, mesh.edges)

    def __len__(self) -> int:
        return self._ranking.count

    def __getitem__(self, rank: int) -> CleanMesh:
        return self.choose(range(len(self))[rank])

    def choose(self, component: Component) -> CleanMesh:
        """The piece that a ``component`` argument names."""
        return copy(self._mesh).piece(self._ranking, component_number(component))


def _used(faces: np.ndarray, vertex_count: int) -> np.ndarray:
    used = np.zeros(vertex_count, dtype=bool)
    used[faces] = True
    return used


class _Repairs:
    """A mesh under repair. Vertices keep their input numbers until the end.

    Steps replace attributes and never write into them, so a shallow copy can go its own way.
    """

    def __init__(self, points: np.ndarray, faces: np.ndarray) -> None:
        self.points, self.restricted = points, False
        self.frame = Frame.around(points, faces)
        self.edges = self.given = Edges(proper_faces(faces))
        self.target = np.arange(len(points))  # the vertex that each input vertex was merged into
        self.origins = self.target  # the input vertex of each vertex, copies included
        self.counts = dict.fromkeys(_REPORTS, 0)
        self.count("flat", len(faces) - len(self.edges.faces))
        self.keep(self.edges.faces)

    def count(self, kind: str, number: int | np.integer) -> None:
        self.counts = self.counts | {kind: self.counts[kind] + int(number)}

    def keep(self, faces: np.ndarray) -> None:
        if len(faces) == 0:
            raise InputError(_NO_AREA)
        if faces is not self.edges.faces:
            self.edges = Edges(faces)

    def close_seams(self) -> None:
        # Repeated faces go first, since they hide the boundary of a seam.
        self._drop_repeats()
        before = len(self.edges.faces)
        self.edges, merged = weld(self.frame, self.edges)
        self.target = merged[self.target]
        self.count("merged", (merged != np.arange(len(merged))).sum())
        self.count("flat", before - len(self.edges.faces))
        self._drop_repeats()

    def _drop_repeats(self) -> None:
        faces = distinct_faces(self.edges.faces)
        self.count("repeated", len(self.edges.faces) - len(faces))
        self.keep(faces)

    def close_cracks(self, flat: np.ndarray) -> None:
        """Drop the faces marked ``flat``, and close every gap that has no area."""
        if flat.any():
            self.count("flat", flat.sum())
            self.keep(self.edges.faces[~flat])
            self.close_seams()
        before = len(self.edges.faces)
        self.edges = stitch(self.frame, self.edges)
        self.count("stitched", len(self.edges.faces) - before)

    def restrict(self, mask: Any) -> None:
        """Keep the faces within a mask. A merged vertex is inside if all its copies are."""
        outside = _used(self.target[~checked_mask(mask, len(self.points))], len(self.points))
        inside = ~outside[self.edges.faces].any(axis=1)
        if not inside.any():
            raise InputError("No face has all its corners in the mask. True marks what to keep.")
        self.keep(self.edges.faces[inside])
        self.restricted = True

    def piece(self, ranking: Ranking, rank: int | None) -> CleanMesh:
        """Finish the repairs on one connected piece."""
        self.keep(ranking.faces(rank))
        self.count("components", ranking.count - 1)
        if ranking.count > 1 or self.restricted:  # a refusal counts within the part asked for
            within = _used(self.edges.faces, len(self.points))[self.target]
            self.given = Edges(self.given.faces[within[self.given.faces].all(axis=1)])
        self.remove_flat(self.orient())
        return self.result()

    def orient(self) -> np.ndarray:
        """Make the mesh a manifold and turn it outward; return the mask of flat faces."""
        check_manifold(self.points[self.origins], self.edges, self.given)
        closed, measures = self.edges.paired, measure(self.frame, self.edges.faces)
        if measures.flat.all():
            raise InputError(_NO_AREA)
        count = _used(self.edges.faces, len(self.origins)).sum()
        if closed and count < 4:
            raise InputError("The mesh is one triangle, back to back: it encloses nothing.")
        # Pulling a pinch apart raises the Euler characteristic, and one sheet has at most 2.
        if not closed or count - len(self.edges.faces) // 2 != 2:
            self._split_pinches()
        inward, faces = against_first(self.edges), self.edges.faces
        volume = np.where(inward, -measures.volumes, measures.volumes).sum()
        # A flat pillow has no inside, and stays as it is. On an open mesh the majority decides.
        if volume < -1e-12 * measures.areas.sum() if closed else inward.mean() > 0.5:
            inward = ~inward
        if inward.any():
            self.count("turned", inward.sum())
            self.keep(np.where(inward[:, None], faces[:, [0, 2, 1]], faces))
        return measures.flat

    def _split_pinches(self) -> None:
        faces, copied = split_pinches(self.edges, len(self.origins))
        if copied.size:
            self.count("pinched", len(np.unique(copied)))
            self.origins = np.r_[self.origins, self.origins[copied]]
            self.frame = replace(self.frame, points=self.frame.points[self.origins])
            self.keep(faces)

    def remove_flat(self, flat: np.ndarray, last_try: bool = False) -> None:
        if not flat.any():
            return
        faces, merged, stuck = remove_flat_faces(self.frame, self.edges.faces, flat)
        self.target = merged[self.target]
        self.count("flat", max(flat.sum() - measure(self.frame, faces).flat.sum(), 0))
        self.keep(faces)
        if not stuck.any():
            return
        if not last_try:  # a knot of flat faces: cut it out whole, if that leaves no gap
            with suppress(InputError):
                closed = self.edges.paired
                self.close_cracks(stuck)
                if self.edges.sheets[0] == 1 and self.edges.paired == closed:
                    return self.remove_flat(self.orient(), last_try=True)
        raise InputError(
            "The mesh has zero-area faces that cannot be removed, because the surface has no width "
            f"there; see {place(self.points, *self.origins[faces[stuck][0]])}. Remesh that part."
        )

    def result(self) -> CleanMesh:
        repairs = tuple(
            sentence.format(counted(self.counts[kind], *noun))
            for kind, (sentence, *noun) in _REPORTS.items()
            if self.counts[kind]
        )
        used = _used(self.edges.faces, len(self.origins))
        number = np.where(used, np.cumsum(used) - 1, -1)
        vertices = self.points[self.origins[used]]
        faces, index = number[self.edges.faces], number[self.target]
        copies = self.origins[len(self.points) :][used[len(self.points) :]]
        return CleanMesh(vertices, faces, index, repairs, self.points, copies, self.restricted)
