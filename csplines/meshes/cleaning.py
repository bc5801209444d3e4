"""From a mesh as people have it to a closed, outward, genus-zero triangle mesh."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from csplines.errors import InputError
from csplines.meshes.components import component_faces, component_number
from csplines.meshes.measures import Frame, measure
from csplines.meshes.polygons import checked_polygons, checked_vertices, triangulate
from csplines.meshes.slivers import remove_flat_faces
from csplines.meshes.topology import Edges, check_closed, check_sphere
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
    "turned": ("Turned {} outward.", "face"),
    "flat": ("Removed {}.", "zero-area or sliver face"),
}


@dataclass(frozen=True, eq=False, repr=False)
class CleanMesh:
    """A closed, manifold, outward triangle mesh of genus zero.

    Attributes
    ----------
    vertices : (n', 3) float64
        The surviving input vertices, unmoved and in their original order.
    faces : (m, 3) int64
        Triangles, counterclockwise seen from outside. None is flat, and every vertex is used.
    index : (n,) int64
        The clean vertex of each input vertex; -1 if it was unused or in a dropped component.
    repairs : tuple of str
        One sentence for each kind of repair that was made.
    input_vertices : (n, 3) float64
        The vertices as they were given.
    """

    vertices: np.ndarray
    faces: np.ndarray
    index: np.ndarray
    repairs: tuple[str, ...]
    input_vertices: np.ndarray

    def __repr__(self) -> str:
        return (
            f"CleanMesh({len(self.vertices):,} vertices, {len(self.faces):,} faces, "
            f"{counted(len(self.repairs), 'repair')})"
        )


def repair(vertices: Any, faces: Any, *, component: str | int | None = None) -> CleanMesh:
    """Check a mesh, and make the repairs that leave its surface as it is.

    Polygons are triangulated, seams and cracks are closed, faces are turned outward, and repeated
    faces, flat faces and unused vertices are removed. The arguments are not changed.

    Parameters
    ----------
    vertices : (n, 3) array_like
    faces : (m, size) array_like, or a list of polygons of any sizes
        Vertex numbers, counting from 0.
    component : "largest" or int, optional
        Which piece of a disconnected mesh to keep. Pieces are numbered by area, 0 the largest.

    Raises
    ------
    InputError
        For a hole, a handle, a non-manifold edge or vertex, several components with none chosen,
        a coordinate that is not finite, a bad vertex number, or more than ``MAX_FACES`` triangles.
    """
    choice = component_number(component)
    points = checked_vertices(vertices)
    polygons = checked_polygons(faces, len(points))
    triangles = triangulate(points, polygons)
    mesh = _Repairs(points, triangles)
    mesh.count("polygons", (polygons.sizes > 3).sum())
    if not mesh.edges.is_one_sheet:
        mesh.close_seams()
    if not mesh.edges.paired:
        mesh.close_cracks(measure(mesh.frame, mesh.edges.faces).flat)
    if choice or not mesh.edges.is_one_sheet:
        mesh.choose_component(choice)
    mesh.remove_flat(mesh.orient())
    return mesh.result()


def _used(faces: np.ndarray, vertex_count: int) -> np.ndarray:
    used = np.zeros(vertex_count, dtype=bool)
    used[faces] = True
    return used


class _Repairs:
    """A mesh under repair. Vertices keep their input numbers until the end."""

    def __init__(self, points: np.ndarray, faces: np.ndarray) -> None:
        self.points = points
        self.frame = Frame.around(points, faces)
        self.edges = Edges(proper_faces(faces))
        self.target = np.arange(len(points))  # the vertex that each vertex was merged into
        self.counts = dict.fromkeys(_REPORTS, 0)
        self.count("unused", len(points) - _used(faces, len(points)).sum())
        self.count("flat", len(faces) - len(self.edges.faces))
        self.keep(self.edges.faces)

    def count(self, kind: str, number: int | np.integer) -> None:
        self.counts[kind] += int(number)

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

    def choose_component(self, choice: int | None) -> None:
        kept, dropped = component_faces(self.frame, self.edges, choice)
        self.count("components", dropped)
        self.keep(kept)

    def orient(self) -> np.ndarray:
        """Check that the mesh is a sphere and turn it outward; return the mask of flat faces."""
        check_closed(self.points, self.edges)
        faces = self.edges.faces
        measures = measure(self.frame, faces)
        if measures.flat.all():
            raise InputError(_NO_AREA)
        inward = check_sphere(self.points, self.edges, int(_used(faces, len(self.points)).sum()))
        volume = np.where(inward, -measures.volumes, measures.volumes).sum()
        if volume < -1e-12 * measures.areas.sum():  # a flat pillow has no inside: leave it be
            inward = ~inward
        if inward.any():
            self.count("turned", inward.sum())
            self.keep(np.where(inward[:, None], faces[:, [0, 2, 1]], faces))
        return measures.flat

    def remove_flat(self, flat: np.ndarray, last_try: bool = False) -> None:
        if not flat.any():
            return
        faces, merged, stuck = remove_flat_faces(self.frame, self.edges.faces, flat)
        self.target = merged[self.target]
        self.count("flat", max(flat.sum() - measure(self.frame, faces).flat.sum(), 0))
        self.keep(faces)
        if not stuck.any():
            return
        if not last_try:  # a knot of flat faces: cut it out whole
            with suppress(InputError):
                self.close_cracks(stuck)
                return self.remove_flat(self.orient(), last_try=True)
        raise InputError(
            f"The mesh has {counted(stuck.sum(), 'zero-area face')} that cannot be removed, "
            "because the surface has no width there; the first has "
            f"{place(self.points, *faces[stuck][0])}. Remesh that part."
        )

    def result(self) -> CleanMesh:
        repairs = tuple(
            sentence.format(counted(self.counts[kind], *noun))
            for kind, (sentence, *noun) in _REPORTS.items()
            if self.counts[kind]
        )
        used = _used(self.edges.faces, len(self.points))
        number = np.where(used, np.cumsum(used) - 1, -1)
        faces, index = number[self.edges.faces], number[self.target]
        return CleanMesh(self.points[used], faces, index, repairs, self.points)
