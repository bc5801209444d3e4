from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

import csplines as cs
from csplines import plotting
from csplines.plotting.scene import Scene, rasterize

BALL = cs.icosphere(2)
HEIGHT = BALL.vertices[:, 2]


def on_ball(values, faces=BALL.faces, points=BALL.vertices):
    return SimpleNamespace(sample=lambda: (points, faces, values))


def test_each_pixel_gets_the_value_of_the_point_that_it_shows():
    covered, interpolation, _ = rasterize(Scene(BALL.vertices, BALL.faces, view=(0, 0)), 200)
    row, column = np.nonzero(covered)
    x, y, z = (interpolation @ BALL.vertices).T
    pixels = np.hypot(y / 0.0104 - (column - 99.5), z / 0.0104 - (99.5 - row))
    # A face also claims the pixels that it only touches, and they get a point of its edge.
    assert np.median(pixels) < 1e-6 and np.quantile(pixels, 0.99) < 1.5
    assert x.min() > -0.2 and covered.mean() == pytest.approx(np.pi / 4 / 1.04**2, abs=0.02)


def test_the_frames_share_one_color_scale():
    film = plotting.animate((on_ball(a * HEIGHT) for a in (1, 0.1, -1)), view=(0, 0), size=100)
    green = [frame.getpixel((50, 12))[1] for frame in film.frames]
    assert green[0] > green[1] + 30 > green[2] + 60
    assert "data:image/webp" in film._repr_html_()


@pytest.mark.parametrize("name", ["film.gif", "film.webp", "film.PNG"])
def test_a_file_is_written_once(tmp_path, name):
    frames, path = [on_ball(HEIGHT), on_ball(-HEIGHT)], tmp_path / name
    path.write_text("mine")
    with pytest.raises(cs.InputError, match="exists"):
        plotting.animate(frames, size=64, save=path)
    assert path.read_text() == "mine"
    plotting.animate(frames, size=64, save=path, overwrite=True, labels=["a", "b"])
    with Image.open(path) as image:
        assert image.n_frames == 2 and list(tmp_path.iterdir()) == [path]


def test_nan_outside_a_mask_is_left_out(monkeypatch):
    monkeypatch.setenv("CSPLINES_RENDERER", "matplotlib")
    faces = BALL.faces[(HEIGHT[BALL.faces] > 0).all(axis=1)]
    cap = on_ball(np.where(HEIGHT > 0, HEIGHT, np.nan), faces)
    still = plotting.gallery({"": cap}, view=(90, 0)).figure.axes[0].images[0].get_array()
    for image in (still, plotting.animate([cap], view=(90, 0), size=100).frames[0]):
        assert np.mean(np.ptp(np.asarray(image), axis=2) > 20) > 0.45
    assert Scene(*cap.sample()).colors.norm.vmax == 1


@pytest.mark.parametrize(
    ("functions", "options", "cause"),
    [
        ([], {}, "list of functions"),
        (on_ball(HEIGHT), {}, "list of functions"),
        ([HEIGHT], {}, "solution or a mode"),
        ([on_ball(HEIGHT), on_ball(HEIGHT, points=2 * BALL.vertices)], {}, "same surface"),
        ([on_ball(HEIGHT)], {"labels": "ab"}, "2 labels for 1 frames"),
        ([on_ball(HEIGHT)], {"limits": (1, 0)}, "lower first"),
        ([on_ball(HEIGHT)], {"save": "film.mp4", "size": 64}, "end it in .gif"),
    ],
)
def test_bad_input(functions, options, cause):
    with pytest.raises(cs.InputError, match=cause):
        plotting.animate(functions, **options)
