import numpy as np
import pytest
from skimage.measure import marching_cubes

from csplines.errors import InputError
from csplines.meshes import MAX_FACES, repair
from csplines.meshes.cleaning import Components

from .shapes import (
    area,
    assert_clean,
    blob,
    cube,
    face_set,
    join,
    prism,
    soup,
    torus,
    volume,
    with_cap,
)

V, F = blob()
V.flags.writeable = F.flags.writeable = False


def test_a_clean_mesh_comes_back_as_an_equal_copy():
    mesh = repair(V, F)
    assert mesh.repairs == ()
    assert np.array_equal(mesh.vertices, V) and np.array_equal(mesh.faces, F)
    assert np.array_equal(mesh.index, np.arange(len(V)))
    assert not np.shares_memory(mesh.vertices, V) and not np.shares_memory(mesh.faces, F)
    assert repr(mesh) == "CleanMesh(60 vertices, 116 faces, 0 repairs)"


@pytest.mark.parametrize("dtype", [np.uint8, np.int32, np.uint64, float, object])
def test_faces_may_have_any_whole_number_type(dtype):
    assert np.array_equal(repair(V.tolist(), F.astype(dtype)).faces, F)


@pytest.mark.parametrize("turned", [[0], [3, 50], range(1, 116), range(116)])
def test_faces_are_turned_outward(turned):
    faces = F.copy()
    faces[turned] = faces[turned][:, ::-1]
    mesh = repair(V, faces)
    assert face_set(mesh.faces) == face_set(F)
    assert len(mesh.repairs) == 1 and mesh.repairs[0].startswith(f"Turned {len(turned)} face")


def test_unused_vertices_are_dropped_and_do_not_set_the_scale():
    mesh = repair(np.vstack([[1e12, 0, 0], V, V[0]]), F + 1)
    assert np.array_equal(mesh.vertices, V) and np.array_equal(mesh.faces, F)
    assert mesh.index.tolist() == [-1, *range(60), -1]
    assert mesh.repairs == ("Dropped 2 unused vertices.",)


@pytest.mark.parametrize("noise", [0, 1e-15, 1e-7, 1e-5])
def test_a_triangle_soup_is_welded(noise):
    vertices, faces = soup(V, F)
    vertices += noise * np.random.default_rng(1).uniform(-1, 1, vertices.shape)
    mesh = repair(vertices, faces)
    assert_clean(mesh)
    assert mesh.repairs == (f"Merged {F.size - len(V)} duplicate vertices.",)
    np.testing.assert_allclose(mesh.vertices[mesh.index], vertices, rtol=0, atol=2 * noise)


def test_a_latitude_longitude_grid_closes_at_its_seam_and_poles():
    theta, phi = np.meshgrid(np.linspace(0, np.pi, 9), np.linspace(0, 2 * np.pi, 41), indexing="ij")
    grid = np.stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)], -1)
    i = np.arange(theta.size).reshape(theta.shape)
    quads = np.stack([i[:-1, :-1], i[1:, :-1], i[1:, 1:], i[:-1, 1:]], axis=-1).reshape(-1, 4)
    for noise in (0, 1e-7):
        mesh = repair(np.random.default_rng(0).normal(grid, noise).reshape(-1, 3), quads)
        assert_clean(mesh)
        assert len(mesh.vertices) == 7 * 40 + 2


def test_coincident_vertices_of_a_valid_mesh_stay_apart():
    vertices = V.copy()
    vertices[[V[:, 2].argmax(), V[:, 2].argmin()]] = 0
    assert repair(vertices, F).repairs == ()
    seam = F.copy()
    seam[0, 0] = len(V)
    mesh = repair(np.vstack([vertices, vertices[F[0, 0]]]), seam)
    assert np.array_equal(mesh.vertices, vertices) and np.array_equal(mesh.faces, F)


def test_repeated_faces_are_dropped():
    for faces in (np.vstack([F, F[:3]]), np.vstack([F, F[:, ::-1]])):
        for mesh in (repair(V, faces), repair(*soup(V, faces))):
            assert_clean(mesh)
            assert f"Dropped {len(faces) - len(F)} repeated faces." in mesh.repairs


def test_loose_flat_faces_are_dropped():
    a, b, _ = F[0]
    vertices = np.vstack([V, (V[a] + V[b]) / 2, [[5, 0, 0], [6, 0, 0], [7, 0, 0]]])
    mesh = repair(vertices, np.vstack([F, [[a, a, b], [a, b, 60], [61, 62, 63]]]))
    assert np.array_equal(mesh.faces, F)
    assert mesh.repairs == ("Removed 3 zero-area or sliver faces.",)


@pytest.mark.parametrize("share", [0, 1e-12, 1e-7, 3e-6, 1e-4, 0.3, 0.5, 1])
def test_flat_faces_go_without_moving_the_surface(share):
    mesh = repair(*with_cap(V, F, 7, share))
    assert_clean(mesh)
    assert area(mesh.vertices, mesh.faces) == pytest.approx(area(V, F), rel=1e-13)
    assert volume(mesh.vertices, mesh.faces) == pytest.approx(volume(V, F), rel=1e-13)
    assert mesh.index.min() == 0


def test_a_crack_with_no_area_is_closed():
    vertices, faces = with_cap(V, F, 7, 0.3)
    vertices, faces = with_cap(vertices, faces[:-1], len(faces) - 2, 0.6)
    mesh = repair(vertices, faces[:-1])
    assert_clean(mesh)
    assert mesh.repairs == ("Closed 2 T-junctions.",)
    assert area(mesh.vertices, mesh.faces) == pytest.approx(area(V, F), rel=1e-13)


def test_a_sliver_at_the_rounding_of_float32_goes_but_a_milder_one_stays():
    vertices, faces = with_cap(V, F, 7, 0.4)
    mesh = repair((vertices + 300).astype(np.float32), faces)
    assert mesh.repairs == ("Removed 1 zero-area or sliver face.",)
    vertices[-1] += 1e-4 * (V[F[7, 2]] - vertices[-1])
    assert repair(vertices, faces).repairs == ()


@pytest.mark.parametrize("seed", range(25))
def test_piled_up_defects_leave_the_surface_unchanged_in_any_unit(seed):
    rng = np.random.default_rng(seed)
    vertices, faces = original = blob(30, seed)
    for _ in range(12):  # often on the faces just made, so that flat faces touch
        face = rng.choice([rng.integers(len(faces)), len(faces) - 1 - rng.integers(3)])
        faces[face] = np.roll(faces[face], rng.integers(3))
        vertices, faces = with_cap(vertices, faces, face, rng.choice([0, 1, 1e-9, rng.random()]))
    turned = rng.random(len(faces)) < 0.5
    faces[turned] = faces[turned, ::-1]
    if seed % 2:
        vertices, faces = soup(vertices, faces)
    for scale in (1e-6, 1.0, 1e6):
        moved = scale * (vertices + 100 * rng.normal(size=3))
        mesh = repair(moved, faces)
        assert_clean(mesh)
        assert area(mesh.vertices / scale, mesh.faces) == pytest.approx(area(*original), rel=1e-7)
        assert volume(mesh.vertices / scale, mesh.faces) == pytest.approx(volume(*original), 1e-7)
        kept = mesh.index >= 0
        assert np.abs(mesh.vertices[mesh.index[kept]] - moved[kept]).max() < 1e-5 * scale


@pytest.mark.parametrize(
    ("outline", "base"),
    [
        ([(0, 0), (1, 0), (1, 1), (0, 1)], 1),
        ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
        ([(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1)], 2),
        ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 7),
        (
            [(0, 0), (5, 0), (5, 2), (4, 2), (4, 1), (3, 1)]
            + [(3, 2), (2, 2), (2, 1), (1, 1), (1, 2), (0, 2)],
            8,
        ),
    ],
)
def test_polygons_are_split_inside_their_outline(outline, base):
    perimeter = np.linalg.norm(np.roll(outline, 1, axis=0) - outline, axis=1).sum()
    for start in range(len(outline)):
        mesh = repair(*prism(outline[start:] + outline[:start]))
        assert_clean(mesh)
        assert area(mesh.vertices, mesh.faces) == pytest.approx(2 * base + perimeter)
        assert mesh.repairs == (f"Split {len(outline) + 2} polygons into triangles.",)


def test_triangles_stored_as_quads():
    assert face_set(repair(V, F[:, [0, 1, 2, 2]]).faces) == face_set(F)
    assert face_set(repair(V, F[:, [0, 0, 1, 2]]).faces) == face_set(F)


def test_components_are_offered_and_ranked_by_area():
    small = blob(100, 1)
    vertices, faces = join((small[0] / 3 + 9, small[1]), (V, F), (V / 9 - 9, F[1:]))
    with pytest.raises(InputError, match="3 separate components, 1 of them not.*--component"):
        repair(vertices, faces)
    mesh = repair(vertices, faces, component="largest")
    assert np.array_equal(mesh.vertices, V)
    assert mesh.index.tolist() == [-1] * 100 + list(range(60)) + [-1] * 60
    assert mesh.repairs == ("Dropped 2 other components.",)
    assert len(repair(vertices, faces, component=1).vertices) == 100
    assert [len(piece.faces) for piece in Components(vertices, faces)] == [116, 196, 115]
    with pytest.raises(InputError, match="no component 1: the mesh has 1 component"):
        repair(V, F, component=1)


@pytest.mark.parametrize("component", ["biggest", -1, 0.5, True])
def test_a_bad_component_is_refused(component):
    with pytest.raises(InputError, match="component, if not .largest., must be"):
        repair(V, F, component=component)


def glued(pairs):
    """Two blobs that share the given vertices."""
    vertices, faces = join((V, F), (V + 5, F))
    for vertex in pairs:
        faces[faces == vertex + 60] = vertex
    return vertices, faces


def tiny_hole():
    corners = V[F[0]]
    vertices = np.vstack([V, corners.mean(axis=0) + 1e-5 * (corners - corners.mean(axis=0))])
    rim = [[F[0, i - 1], F[0, i], 60 + i, 60 + (i - 1) % 3] for i in range(3)]
    return vertices, [*F[1:], *rim]


TOP, BOTTOM = V[:, 2].argmax(), V[:, 2].argmin()
RING = torus()[0], np.array(torus()[1])[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
REFUSED = {
    "not orientable": torus(twisted=True),
    "1 non-manifold edge,.*2 boundary": (np.vstack([V, [9, 9, 9]]), [*F, [*F[0, :2], 60]]),
    "1 non-manifold edge": glued(F[0, :2]),
    "1 non-manifold edge once its seams are closed": soup(*glued(F[0, :2])),
    # The repeated faces are dropped first, but the count is the input's.
    "has 4 non-manifold edges": (glued(F[0, :2])[0], [*glued(F[0, :2])[1], F[-1]]),
    "2 separate components .0: .* of the area, from vertex 0;": glued([TOP, BOTTOM]),
    "2 separate components": join((V, F), RING),
    "1 vertex with a coordinate that is not finite.*vertex 60": (np.r_[V, [[0, np.nan, 0]]], F),
    "no area": (V * [1, 0, 0], F),
    "has no area": (V * 0, F),
    "no width there": (V * np.where(abs(V[:, 2:]) < 0.9, [0, 0, 1], 1), F),
    "encloses nothing": (V, [[0, 1, 2], [0, 2, 1]]),
    "no vertices": ([], []),
    "no faces": (V, []),
    r"shape \(n, 3\), not \(3, 60\)": (V.T, F),
    "real numbers": (V + 1j, F),
    "transpose": (V, F.T),
    r"shape \(m, 3\)": (V, F.ravel()),
    "list of polygons": (V, None),
    "subtract 1": (V, F + 1),
    "Face 116 refers to vertex -1": (V, [*F, [0, 1, -1]]),
    "Face 6 .* has 2 corners": (cube()[0], [*cube()[1], [0, 1]]),
    "whole vertex numbers": (V, F + 0.5),
    "past the limit of 2,500,000": (V, np.zeros((MAX_FACES + 1, 3), dtype=np.int8)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_refusal_gives_the_true_cause(cause):
    with pytest.raises(InputError, match=cause):
        repair(*REFUSED[cause])


def test_bodies_that_touch_are_components_and_each_keeps_the_shared_vertex():
    for vertices, faces in (glued([TOP]), glued([TOP, BOTTOM])):
        pieces = list(Components(vertices, faces))
        assert len(pieces) == 2
        for piece in pieces:
            assert_clean(piece)
            assert np.array_equal(piece.vertices[piece.index[TOP]], V[TOP])


def test_a_piece_that_is_refused_does_not_spoil_the_others():
    pieces = Components(*join((V + 30, F), (V / 2, F), (V / 2, F[:0]), glued(F[0, :2])))
    with pytest.raises(InputError, match="1 non-manifold edge"):
        pieces[0]
    assert pieces[1].repairs == pieces[2].repairs and np.array_equal(pieces[2].vertices, V / 2)


def test_a_pinched_vertex_is_split():
    mesh = repair(V, np.where(F == TOP, BOTTOM, F))
    assert_clean(mesh)
    assert "Split 1 pinched vertex." in mesh.repairs
    assert mesh.copies.tolist() == [BOTTOM] and np.array_equal(V[mesh.origins], mesh.vertices)


def test_a_small_hole_stays_one():
    vertices, faces = tiny_hole()
    assert len(repair(vertices, faces).vertices) == len(vertices)


def test_an_open_mesh_keeps_the_orientation_of_most_faces():
    faces = F[3:, ::-1].copy()
    faces[0] = faces[0, ::-1]
    assert face_set(repair(V, faces).faces) == face_set(F[3:, ::-1])


@pytest.mark.parametrize("seed", range(25))
def test_piled_up_defects_leave_an_open_mesh_its_one_hole(seed):
    rng = np.random.default_rng(seed)
    vertices, faces = blob(30, seed)
    faces = faces[(faces != 0).all(axis=1)]
    expected = area(vertices, faces)
    for _ in range(12):
        face = rng.choice([rng.integers(len(faces)), len(faces) - 1 - rng.integers(3)])
        faces[face] = np.roll(faces[face], rng.integers(3))
        vertices, faces = with_cap(vertices, faces, face, rng.choice([0, 1, 1e-9, rng.random()]))
    mesh = repair(*(soup(vertices, faces) if seed % 2 else (vertices, faces)))
    edges = {frozenset((f[i - 1], f[i])) for f in mesh.faces.tolist() for i in range(3)}
    assert len(mesh.vertices) - len(edges) + len(mesh.faces) == 1
    assert area(mesh.vertices, mesh.faces) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_degenerate_marching_cubes_faces_leave_an_open_mesh_its_one_hole(seed):
    """Where the level equals a voxel's value, several vertices fall on that voxel."""
    x = np.mgrid[-9:10, -9:10, -9:10].T + np.random.default_rng(seed).random(3)
    vertices, faces, *_ = marching_cubes(
        np.round(2 * np.linalg.norm(x / [1, 0.8, 0.6], axis=-1)), 14
    )
    mesh = repair(vertices, faces[vertices[faces][..., 0].max(axis=1) < 11.5])
    edges = {frozenset((f[i - 1], f[i])) for f in mesh.faces.tolist() for i in range(3)}
    assert len(mesh.vertices) - len(edges) + len(mesh.faces) == 1
    assert "sliver" in mesh.repairs[-1]
