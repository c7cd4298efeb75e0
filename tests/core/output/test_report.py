"""report.html, used through mouse and keys in a real browser."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from scipy.spatial.distance import cdist
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.select import Select
from selenium.webdriver.support.wait import WebDriverWait
from sklearn.metrics import roc_auc_score

import manifold
from manifold import Dataset, Findings
from manifold.output import report
from manifold.output.picture import draw_pictures
from tests.core.output.browser import chromium
from tests.core.output.results import cloud, result_of

# One browser serves every test, also when they are spread over processes.
pytestmark = pytest.mark.xdist_group("browser")


class Page:
    def __init__(self, browser, folder):
        self.browser, self.folder = browser, folder

    def open(self, result):
        if result.findings.figures:
            draw_pictures(result, self.folder)
        report.write_report(result, self.folder)
        self.browser.get((self.folder / "report.html").as_uri())

    def __getitem__(self, name):
        return self.browser.find_element("id", name)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map((each) => each.textContent)"
        return self.browser.execute_script(script, selector)

    def position(self, row):
        """From the centre of the canvas, in pixels."""
        script = "return [screenX(arguments[0]) - view.width / 2, screenY(arguments[0]) - view.height / 2]"
        return np.array(self.browser.execute_script(script, int(row)))

    def mouse_on(self, row):
        x, y = self.position(row).round().astype(int).tolist()
        return ActionChains(self.browser, duration=0).move_to_element_with_offset(self["map"], x, y)

    def colour_at(self, row):
        self.browser.execute_async_script("requestAnimationFrame(arguments[0])")
        picture = Image.open(io.BytesIO(self["map"].screenshot_as_png)).convert("RGB")
        return np.array(
            picture.getpixel(tuple((self.position(row) + np.divide(picture.size, 2)).astype(int)))
        )


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as opened:
        yield opened


@pytest.fixture
def page(browser, tmp_path):
    yield Page(browser, tmp_path)
    # A script error, or any attempt to load something, would be logged.
    assert [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"] == []


def names(count):
    return np.array([f"row{index}" for index in range(count)])


def space_time(count=60):
    coordinates = cloud(count, 3) * [5, 5, 0.8]
    data = Dataset(cloud(count, 6, seed=1), ids=names(count), labels=np.arange(count) % 3)
    findings = Findings(points={"pressure": np.arange(count) / 10})
    return result_of(coordinates, data, findings=findings, method="snest")


def test_a_click_lists_the_true_neighbours_and_the_most_similar_under_the_kernel(page):
    result = space_time()
    page.open(result)
    page.mouse_on(7).click().perform()
    space, time = result.embedding[:, :2], result.embedding[:, 2]
    similarity = np.exp((time - time[7]) ** 2) / (1 + cdist(space, space, "sqeuclidean")[7])
    similar = [row for row in np.argsort(-similarity) if row != 7][:10]
    true = np.argsort(cdist(result.data.values, result.data.values)[7])[1:11]
    assert set(similar) != set(np.argsort(cdist(space, space)[7])[1:11]), "time should matter here"
    assert page["chosen-name"].text == "row7"
    assert page.texts("#true li") == list(names(60)[true])
    assert page.texts("#similar li") == list(names(60)[similar])
    assert f"keeps {len(set(true) & set(similar))} of its 10" in page["agreement"].text

    page["align"].click()
    distances = [np.linalg.norm(page.position(row) - page.position(7)) for row in similar]
    assert distances == sorted(distances)
    page["map"].send_keys(Keys.ESCAPE)
    assert not page["chosen"].is_displayed()


def test_hover_pan_zoom_and_reset(page):
    page.open(space_time())
    home = page.position(3), page.position(4)
    page.mouse_on(3).perform()
    assert re.fullmatch(r"row3\ntime: \S+\nlabel: 0\npressure: 0.3", page["tip"].text)

    page.mouse_on(3).click_and_hold().move_by_offset(30, -20).release().perform()
    np.testing.assert_allclose(page.position(4), home[1] + (30, -20), atol=1)
    assert not page["chosen"].is_displayed()

    before = page.position(3)
    origin = ScrollOrigin.from_element(page["map"], *before.round().astype(int).tolist())
    ActionChains(page.browser).scroll_from_origin(origin, 0, -300).perform()
    apart = np.linalg.norm(home[0] - home[1])
    WebDriverWait(page, 20).until(lambda _: np.linalg.norm(page.position(3) - page.position(4)) > 1.5 * apart)
    np.testing.assert_allclose(page.position(3), before, atol=2)

    page["reset"].click()
    np.testing.assert_allclose(page.position(4), home[1], atol=1e-3)


def test_colour_follows_the_chosen_column_and_the_legend_picks_a_class(page):
    page.open(space_time())
    choice = Select(page["colour"])
    assert [option.text for option in choice.options] == ["time", "label", "pressure"]
    choice.select_by_visible_text("pressure")
    red, green, blue = page.colour_at(59)
    assert min(red, green) > 200 > 2 * blue
    choice.select_by_visible_text("label")
    assert page.texts("#legend button") == ["0", "1", "2"]
    red, green, blue = page.colour_at(59)
    assert green > max(red, blue) + 40
    page["legend"].find_element("tag name", "button").click()
    assert page.colour_at(59).min() > 200


def test_markup_stays_text(page):
    hostile = [
        "</script><script>window.broken = 1</script>",
        "<img src=x onerror='window.broken = 1'>",
        "<!--<script>{{script}} &amp; \\u003c",
    ]
    ids = np.array([*hostile, "plain", "other"])
    data = Dataset(cloud(5), ids=ids, labels=ids, origin="<b>data")
    page.open(result_of(cloud(5), data, findings=Findings(remarks={"<i>": hostile[1]})))
    assert page.texts("#legend button") == sorted(ids)
    assert hostile[1] in page.texts("#facts dd")
    assert page.browser.title == page["title"].text == "<b>data"
    page["search"].send_keys("<")
    assert page.texts("#matches li") == hostile
    page["search"].send_keys(Keys.ENTER)
    assert page["chosen-name"].text == hostile[0]
    assert set(page.texts("#true li")) == set(ids[1:])
    page.mouse_on(1).perform()
    assert page["tip"].text.startswith(hostile[1])
    assert page.browser.execute_script("return [window.broken, document.images.length]") == [None, 0]


def test_curves_figures_and_the_spec_stand_below(page):
    findings = Findings(
        {"score": 0.5}, {"score": 0.01}, figures={"curve": lambda f: f.subplots().plot([1, 2])}
    )
    page.open(result_of(cloud(40, 3), findings=findings, dimensions=3))
    assert "0.5 ± 0.01" in page.texts("#facts dd")
    assert "dimensions: 3" in page["spec"].text
    assert page["figures"].find_element("tag name", "img").get_property("naturalWidth") > 100
    page.browser.execute_script("arguments[0].scrollIntoView()", page["curves"])
    WebDriverWait(page, 20).until(lambda _: len(page.texts("#curves svg")) == 2)
    # The map is the data, so it keeps every neighbour.
    assert page.browser.execute_script("return keptCurve().lines[0]") == [[k, 1] for k in range(1, 11)]
    Select(page["up"]).select_by_visible_text("x3")
    heights = [-page.position(row)[1] for row in range(8)]
    assert list(np.argsort(heights)) == list(np.argsort(cloud(40, 3)[:8, 2]))


@pytest.mark.parametrize("scale, shift", [(1e-12, 0), (1e12, 0), (1e-3, 1e6)])
def test_one_dimension_without_a_kernel_at_any_scale(page, scale, shift):
    line = cloud(30, 1)
    page.open(result_of(line * scale + shift, Dataset(line), dimensions=1, objective="stress"))
    page.mouse_on(5).click().perform()
    assert page.texts("#similar li") == [str(row) for row in np.argsort(np.abs(line - line[5])[:, 0])[1:11]]


def ring(count):
    """Each node is linked most strongly to the next."""
    graph = sparse.diags_array([3.0, 1.0], offsets=[1, 2], shape=(count, count))
    return Dataset(graph, "edges", ids=names(count), labels=np.arange(count) % 10)


def test_a_hundred_thousand_points_can_be_searched_and_chosen(page):
    points = cloud(100_000)
    page.open(result_of(points, ring(100_000)))
    assert (page.folder / "report.html").stat().st_size < 10e6
    assert page.colour_at(np.argmin(np.abs(points).sum(axis=1))).min() < 200
    page["search"].send_keys("row99998")
    assert page["found-count"].text == "1 found"
    page["search"].send_keys(Keys.ENTER)
    assert set(page.texts("#true li")[:2]) == {"row99997", "row99999"}
    assert page.texts("#similar li") == list(
        names(100_000)[np.argsort(cdist(points[[99_998]], points)[0])[1:11]]
    )
    page.mouse_on(99_998).perform()
    assert page["tip"].text == "row99998\nlabel: 8"


def test_beyond_its_limit_the_page_shows_a_sample_and_says_so(page, monkeypatch):
    monkeypatch.setattr(report, "_SHOWN_UP_TO", 150)
    page.open(result_of(cloud(200), ring(200)))
    assert "a random 150 are shown" in page["caption"].text
    page.mouse_on(20).click().perform()
    chosen, *linked = (int(name[3:]) for name in page.texts("#chosen-name, #true li"))
    assert linked and all(abs(row - chosen) in (1, 2) for row in linked)


def lasso(page, rows):
    """Draw a box around these rows with the mouse."""
    places = np.array([page.position(row) for row in rows])
    (left, top), (right, bottom) = (
        (places.min(axis=0) - 4).astype(int).tolist(),
        (places.max(axis=0) + 4).astype(int).tolist(),
    )
    page["lasso"].click()
    chain = (
        ActionChains(page.browser, duration=0)
        .move_to_element_with_offset(page["map"], left, top)
        .click_and_hold()
    )
    for corner in ((right, top), (right, bottom), (left, bottom)):
        chain.move_to_element_with_offset(page["map"], *corner)
    chain.release().perform()


def saved(page):
    page.browser.execute_cdp_cmd(
        "Page.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(page.folder)}
    )
    page["save"].click()
    WebDriverWait(page, 30).until(lambda _: (page.folder / "selection.csv").exists())
    return pd.read_csv(page.folder / "selection.csv", dtype=str, keep_default_na=False)


def test_a_lasso_says_what_sets_rows_apart_and_saves_them_as_text(page):
    side = np.arange(80) < 30
    features, coordinates = (
        cloud(80, 3, seed=1) + np.outer(side, [0, -1.5, 0]),
        np.column_stack([np.arange(80) % 10, np.arange(80) // 10 + 4.0 * ~side]),
    )
    notes = np.array(
        [f"{'red apple' if left else 'green pear'} fruit {row}" for row, left in enumerate(side)], object
    )
    notes[:3] = "=1+1", '</script><img src=x onerror="alert(1)">', 'two\nlines, "quoted"'
    carried = {"=note": notes, "count": 2**60 + np.arange(80), "shop": np.array(["a", "b"] * 40, object)}
    data = Dataset(
        features, ids=names(80), labels=np.where(side, "in", "out"), columns=("u", "v", "w"), carried=carried
    )
    page.open(result_of(coordinates, data))
    assert page.texts("#colour option") == ["label", "count", "shop"]
    page["feature"].send_keys("v")
    assert (
        min(page.colour_at(features[:, 1].argmax())[:2])
        > 200
        > 2 * page.colour_at(features[:, 1].argmin())[1]
    )

    lasso(page, range(30))
    lines = page.texts("#apart p")
    assert page["selection-count"].text == "30 selected"
    assert sorted(lines[0].split(", ")) == ["apple", "red"] and lines[1] == "in: 100%, against 0% elsewhere"
    [auc] = re.findall(r"v: lower \(AUC (\S+)\)", " ".join(lines))
    assert float(auc) == pytest.approx(roc_auc_score(side, features[:, 1]), abs=0.011)
    table = saved(page)
    assert list(table) == ["id", "x1", "x2", "label", "'=note", "count", "shop"]
    assert table["'=note"].tolist() == ["'=1+1", *notes[1:30]]
    assert table["count"].tolist() == [str(2**60 + row) for row in range(30)]
    np.testing.assert_allclose(table[["x1", "x2"]].astype(float), coordinates[:30], atol=1e-4)


@pytest.mark.papers_data
def test_text_vectors_are_explored_by_group_search_and_lasso(page, papers):
    table = pd.read_csv(papers / "debian/packages.tsv.gz", sep="\t", keep_default_na=False)
    table["vector"] = list(np.load(papers / "debian/vectors.npy"))
    table = table[table["section"].isin(["fonts", "haskell", "games", "gnu-r"])].reset_index(drop=True)
    spec = {"data": {"values": table, "label": "section"}, "dissimilarity": "cosine", "metrics": ["groups"]}
    result = manifold.run(spec | {"optimizer": {"max_steps": 300}})
    page.open(result)
    for title in ("doubt", "group"):
        Select(page["colour"]).select_by_visible_text(title)
    assert page.texts("#legend button")[0] == f"1: {result.findings.tables['groups']['name'][0]}"
    assert page.browser.execute_script("return drawGroupNames().length") > 1
    assert (
        page.browser.execute_script("return content.landmarks.length") == len(result.findings.landmarks) > 0
    )
    page.browser.execute_script("document.querySelector('#tables details').open = true")
    assert page.texts("#tables td")[2] == result.findings.tables["groups"]["name"][0]
    page["search"].send_keys("haskell")
    holds = table.iloc[:, :3].apply(lambda column: column.str.contains("haskell", case=False)).any(axis=1)
    assert page["found-count"].text == f"{holds.sum():,} found"
    page["search"].send_keys(Keys.BACKSPACE * 7)

    fonts = np.flatnonzero(table["section"] == "fonts")
    core = fonts[
        np.argsort(cdist(result.embedding[fonts], [np.median(result.embedding[fonts], axis=0)])[:, 0])[:12]
    ]
    page.mouse_on(core[0]).perform()
    assert (
        f"description: {table.set_index('package')['description'][page['tip'].text.split()[0]]}"
        in page["tip"].text
    )
    lasso(page, core)
    assert {"font", "fonts"} & set(page.texts("#apart p")[0].split(", "))
    assert set(table["package"][core]) <= set(saved(page)["id"])
