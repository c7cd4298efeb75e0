import base64
import re
from itertools import combinations

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from manifold import Dataset, Findings
from manifold.output.colours import Classes, Scale, colouring_of
from manifold.output.lettering import Lettering
from manifold.output.picture import draw_map, draw_pictures, picture_of
from manifold.output.scene import view_of
from tests.core.output.results import cloud, result_of


def rendered(figure):
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[::-1, :, :3].astype(int)


def colour_at(pixels, axes, point):
    x, y = axes.transData.transform(point).astype(int)
    return pixels[y, x]


def written(axes):
    return [entry for artist in axes.artists if isinstance(artist, Lettering) for entry in artist.written]


def texts(figure):
    return " ".join(text.get_text() for text in figure.texts)


def words(coordinates):
    ids = np.array([f"word{index}" for index in range(len(coordinates))])
    return result_of(coordinates, Dataset(coordinates, ids=ids), method="snest")


@pytest.mark.parametrize("count", [70, 2_000])
def test_names_grow_with_time_take_its_colour_and_never_overlap(count):
    coordinates = cloud(count, 3)
    figure = picture_of(words(coordinates))
    rendered(figure)
    names, boxes = zip(*written(figure.axes[0]), strict=True)
    times = coordinates[[int(name.text[4:]) for name in names], 2]
    assert len(names) >= 65 and abs(times[0]) == np.abs(coordinates[:, 2]).max()
    assert list(np.argsort([name.size for name in names])) == list(np.argsort(np.abs(times)))
    assert all(
        (name.colour[0] > name.colour[2]) == (t > 0)
        for name, t in zip(names, times, strict=True)
        if abs(t) > 0.5
    )
    for (x, y, width, height), (other_x, other_y, other_width, other_height) in combinations(boxes, 2):
        assert not (-other_width < other_x - x < width and -other_height < other_y - y < height)
    assert len(figure.axes[0].child_axes) == 1, "the histogram of times"


def test_a_name_is_inked_inside_its_box():
    points = np.array([[0.0, 0.0], [1.0, 1.0]])
    figure = picture_of(result_of(points, Dataset(points, ids=np.array(["Wjgq Émile", ""]))))
    pixels = rendered(figure)
    _, (x, y, width, height) = written(figure.axes[0])[0]
    dark = np.argwhere(pixels[y - 20 : y + height + 20, x - 20 : x + width + 20].max(axis=2) < 110) - 20
    assert np.abs(dark.min(axis=0)).max() <= 3 and np.abs(dark.max(axis=0) - (height, width)).max() <= 4


@pytest.mark.filterwarnings("error")
def test_hostile_text_stays_text(tmp_path):
    hostile = np.array(["$x^$", "_under", "\\frac{", "日本\x00\n", "long" * 500])
    result = result_of(cloud(5), Dataset(cloud(5), ids=hostile, labels=hostile, origin="$a^$.csv"))
    draw_pictures(result, tmp_path)
    with Image.open(tmp_path / "embedding.png") as picture:
        assert picture.width < 2_000
    legend = [text.get_text() for text in picture_of(result).legends[0].get_texts()]
    assert legend[:3] == ["$x^$", "\\frac{", "_under"]


@pytest.mark.parametrize("count", [20, 40_000])
def test_each_class_has_the_colour_of_its_legend_entry(count):
    centres, labels = np.array([[0, 0], [9, 9]]), np.arange(count) % 2
    points = centres[labels] + 0.3 * cloud(count)
    points[:2] = centres + 0.4
    figure = picture_of(result_of(points, Dataset(points, labels=labels)))
    pixels = rendered(figure)
    for point, handle in zip(points, figure.legends[0].legend_handles, strict=False):
        expected = list(bytes.fromhex(handle.get_color()[1:]))
        assert np.corrcoef(colour_at(pixels, figure.axes[0], point), expected)[0, 1] > 0.99


def test_labels_are_classes_or_numbers():
    assert isinstance(colouring_of("", np.arange(100)), Scale)
    assert isinstance(colouring_of("", np.array([0.5, 1.0])), Scale)
    assert colouring_of("", np.array([2.0, 10.0, np.nan])).names == ["2", "10", "(missing)"]
    assert colouring_of("", np.array(["b", None, "a"], object)).names == ["a", "b", "(missing)"]
    many = colouring_of("", np.array([f"c{index}" for index in [*range(50), 49]]))
    assert isinstance(many, Classes) and many.names[-1] == "(20 more)" and many.names[many.codes[-1]] == "c49"
    assert np.isfinite(colouring_of("", np.array([0.5, 0.5, np.nan])).rgb()).all()


@pytest.mark.parametrize("count", [5, 3_000])
def test_an_outlier_is_marked_and_does_not_squeeze_the_rest(count):
    points = cloud(count)
    assert not view_of(points).outside.any()
    points[0] = 1e6
    figure = picture_of(result_of(points))
    assert np.ptp(figure.axes[0].get_xlim()) < 15
    assert "1 point far outside" in texts(figure)


def test_classes_that_alternate_by_row_are_all_in_the_frame():
    assert not view_of(cloud(200_000) + 100 * (np.arange(200_000) % 4)[:, None]).outside.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "space, time, panels, note",
    [
        (1, 0, 0, "only spreads"),
        (1, 1, 0, "is time"),
        (2, 2, 0, "|time|"),
        (3, 0, 2, "x3 up"),
        (6, 0, 3, "x4 up"),
    ],
)
def test_any_number_of_dimensions(space, time, panels, note):
    kernel = {"name": "spacetime", "time_dimensions": time} if time else "student"
    figure = picture_of(result_of(cloud(30, space + time), dimensions=space, kernel=kernel))
    rendered(figure)
    assert len(figure.axes) == 1 + panels and note in texts(figure)


@pytest.mark.filterwarnings("error")
def test_a_collapsed_map_is_drawn():
    figure = picture_of(result_of(np.zeros((9, 3)), Dataset(cloud(9)), method="snest"))
    assert colour_at(rendered(figure), figure.axes[0], (0, 0)).max() < 200


def test_marker_size_and_the_split_show():
    pressure = np.array([0, 1, 4, 2.0])
    findings = Findings(points={"pressure": pressure}, marker_size="pressure")
    points = cloud(7)
    figure = picture_of(result_of(points, findings=findings, train=np.arange(4)))
    rings, dots = figure.axes[0].collections
    assert len(rings.get_offsets()) == 3 and "4 training rows" in texts(figure)
    np.testing.assert_array_equal(
        dots.get_offsets()[np.argsort(dots.get_sizes())], points[np.argsort(pressure)]
    )


def test_thumbnails_stand_upright_on_their_points():
    images = np.zeros((3, 4, 4))
    images[:, :2, :2] = [[[1]], [[2]], [[3]]]
    points = np.array([[0.0, 0.0], [50, 50], [100, 100]])
    figure = picture_of(result_of(points, Dataset(images.reshape(3, 16), image_shape=(4, 4))))
    pixels = rendered(figure)
    corners = [colour_at(pixels, figure.axes[0], at).mean() for at in ((49, 51), (51, 51), (49, 49))]
    assert corners[0] > 220 and max(corners[1:]) < 40


def test_draw_map_fills_a_cell_of_a_grid_with_links_and_names():
    path = Dataset(np.eye(6, k=1), "edges", ids=np.array(list("abcdef")))
    figure = Figure(layout="constrained")
    axes = figure.subplots(2, 2)[0, 0]
    draw_map(axes, result_of(cloud(6), path))
    rendered(figure)
    assert len(axes.collections[0].get_segments()) == 5
    assert all(axes.bbox.contains(*box[:2]) for _, box in written(axes)) and len(written(axes)) == 6


def test_a_notebook_gets_the_picture_and_the_summary_as_text():
    page = result_of(cloud(40), findings=Findings(remarks={"groups": "<b>$x$</b>"}))._repr_html_()
    picture = base64.b64decode(re.search(r"base64,([^\"]+)", page)[1])
    assert picture.startswith(b"\x89PNG") and "40 points in 2 dimensions" in page and "&lt;b&gt;$x$" in page
