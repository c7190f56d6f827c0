"""One worker, with a token, and one browser. The tests share both, and the sets that are sent."""

import html
import json
import re
from collections import Counter
from fractions import Fraction
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect

import congruo
from tests.support import collisions
from tests.support.deployment import Deployment, eventually
from tests.support.page import chromium, dots, spring, turned
from tests.support.snapshots import await_published

TOKEN = "a token & more"
MARKUP = '<img src=x onerror="document.title=1">/../?a=b#c'
TRIANGLE = [(0, 0), (5, 0), (0, 10)]

expect.set_options(timeout=90_000)


class Visit:
    """Signs in, and looks at the empty page before it sends the sets."""

    def __init__(self, deployment, browser):
        self.worker = deployment.worker(
            roles="fold,jobs,catalog", tolerance="0.001", http_token=TOKEN, log_level="debug"
        )
        self.deployment, self.client, self.browser = deployment, deployment.client(), browser
        self.url = f"http://127.0.0.1:{self.worker.port}"
        self.context = browser.new_context(base_url=self.url)
        self.context.set_default_timeout(90_000)
        self.requested, self.faults = [], []
        self.context.on("request", lambda request: self.requested.append(request.url))
        self.context.on("weberror", lambda error: self.faults.append(error.error))
        self.first_page = page = self.context.new_page()
        page.goto("/")
        sign_in(page, f" {TOKEN} ")
        expect(page.locator("h1")).to_have_text("No sets yet")
        self.when_empty = page.locator("main").inner_text()
        page.evaluate("window.wasReloaded = false")
        self._send()

    def _send(self):
        for n in range(23):
            copy = [
                (Fraction(3 * x - 4 * y, 5) + n, Fraction(4 * x + 3 * y, 5)) for x, y in TRIANGLE
            ]
            self.client.insert(f"triangle-{n:02}", copy if n else TRIANGLE)
        for n in range(3):
            self.client.insert(f"spring-{n}", turned(spring(200), 50 * n + 17, n, decimals=4))
        self.client.insert(MARKUP, [(0, 0), (1, 7)], label="<script>alert(1)</script>")
        self.client.flush()


def sign_in(page, token):
    page.get_by_label("token").fill(token)
    page.keyboard.press("Enter")


@pytest.fixture(scope="module")
def visit(broker, tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    with chromium() as browser, Deployment(broker, folder, partitions=1) as deployment:
        yield Visit(deployment, browser)


@pytest.fixture
def page(visit):
    with visit.context.new_page() as fresh:
        yield fresh
    assert visit.faults == []
    assert [url for url in visit.requested if not url.startswith(f"{visit.url}/")] == []


def tile(page, kind, text):
    return page.locator(f"#{kind} li").filter(has_text=text).get_by_role("link")


def search(page, name):
    page.goto("/")
    page.keyboard.press("/")
    page.keyboard.insert_text(name)
    page.keyboard.press("Enter")


def tab_to(page, target):
    expect(target).to_be_visible()
    for _ in range(60):
        page.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return
    pytest.fail("the keyboard does not reach it")


def check_overlay(page, picture="#picture"):
    expect(page.locator(f"{picture} .over").first).to_be_attached()
    markup = page.locator(picture).first.inner_html()
    under, over = dots(markup, "under"), dots(markup, "over")
    assert len(under) >= 3
    assert np.abs(under[:, None] - over).max(axis=2).min(axis=1).max() <= 1


def test_the_empty_page_says_what_to_do_and_then_follows_the_data(visit):
    page = visit.first_page
    assert "congruo send a.csv b.csv --bootstrap-servers 127.0.0.1:" in visit.when_empty
    expect(page.locator("#exact li").first).to_contain_text("23 sets")
    expect(tile(page, "near", "spring-0")).to_contain_text("3 sets")
    expect(tile(page, "near", "spring-0")).to_contain_text("3D · 200 points")
    expect(tile(page, "exact", "triangle-00").locator("svg")).to_be_visible()
    expect(page.locator("#status")).to_have_text("Ready · lag 0 events")
    assert page.evaluate("window.wasReloaded") is False
    page.close()


def test_an_exact_class_is_paged_and_overlaid_by_keyboard(page):
    page.goto("/")
    tab_to(page, tile(page, "exact", "23 sets"))
    page.keyboard.press("Enter")
    expect(page.locator(".member")).to_have_count(20)
    tab_to(page, page.get_by_role("link", name="Next page"))
    page.keyboard.press("Enter")
    expect(page.locator(".member b")).to_have_text(["triangle-20", "triangle-21", "triangle-22"])
    member = page.locator(".member").first
    expect(member).to_contain_text(
        "turn 53.1301° anticlockwise about the origin, then shift by (20, 0)"
    )
    expect(member).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.locator("#residual")).to_have_text("Residual 0")
    expect(page.locator(".chosen")).to_contain_text("x' = 3/5 x - 4/5 y + 20")
    expect(member).to_be_focused()
    check_overlay(page)
    page.go_back()
    expect(page.locator("#residual")).to_have_count(0)


def test_a_near_member_is_overlaid_in_3d_and_can_be_turned(visit, page):
    # Events that cancel leave it in its class.
    visit.client.membership("spring-2")
    visit.client.insert("spring-2", [(1, 2, 3)])
    visit.client.delete("spring-2", [(1, 2, 3)])
    near = visit.client.membership("spring-2").near
    search(page, "spring-2")
    page.get_by_role("link", name="3 sets").click()
    expect(page.locator("#residual")).to_have_text(f"Residual {near.residual:.3g}")
    check_overlay(page)
    expect(page.locator("figcaption")).to_contain_text(f"representative, taken from {near.founder}")
    assert re.fullmatch(r"([xyz]' [=≈] [-+. \dxyze]+\s*){3}", page.inner_text(".chosen pre"))
    before, history = page.locator("#figure > svg").inner_html(), page.evaluate("history.length")
    page.get_by_role("link", name="Turn left").focus()
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("link", name="Turn left")).to_have_attribute(
        "href", re.compile("turn=30")
    )
    assert page.locator("#figure > svg").inner_html() != before
    assert page.evaluate("history.length") == history
    check_overlay(page)


def test_an_id_and_a_label_stay_text(visit, page):
    search(page, MARKUP)
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("figcaption")).to_contain_text("<script>alert(1)</script>")
    expect(page.locator("dl")).to_contain_text("2 points, in 2D")
    expect(page.locator("dl")).to_contain_text(visit.client.sign(MARKUP).signature)
    page.get_by_role("link", name="1 set").first.click()
    expect(page.locator(".member b")).to_have_text(MARKUP)
    expect(page.locator("main img, main script")).to_have_count(0)
    with pytest.raises(Exception, match="Content Security Policy"):
        page.add_script_tag(content="document.title = 'ran'")


def test_a_sets_error_shows_its_remedy_until_it_is_healed(visit, page):
    search(page, "broken")
    expect(page.locator("main")).to_contain_text("There is none.")
    visit.client.delete("broken", [(1, 2)])
    visit.client.flush()
    page.goto("/")
    page.get_by_role("link", name="1 set has an error").click()
    expect(page.locator(".member")).to_have_text(re.compile("broken.*negative_count", re.S))
    page.locator(".member").click()
    expect(page.locator("main")).to_contain_text(
        "(1, 2) deleted more often than inserted; insert it"
    )
    visit.client.insert("broken", [(1, 2), (3, 4)])
    visit.client.flush()
    expect(page.locator("dl")).to_contain_text("1 point, in 2D")


def test_a_motion_that_the_poses_cannot_certify_is_found(visit, page):
    for name, shift in (("far a", 0), ("far b", 10**60)):
        visit.client.insert(name, [(shift, 0), (shift + 11, 0), (shift, 3)])
    signature = visit.client.sign("far a").signature
    page.goto(f"/page/class?name={signature}&member=far%20b")
    expect(page.locator(".chosen")).to_contain_text("x' ≈ x + 1e+60")
    check_overlay(page)


@pytest.mark.parametrize(
    "craft, dimension, filler",
    [(collisions.equal_signatures, 2, 60), (collisions.a_prime_apart, 3, 0)],
)
def test_sets_that_only_share_a_signature_get_no_motion(visit, page, craft, dimension, filler):
    a, b, copy = (f"crafted{dimension} {each}" for each in ("a", "b", "copy"))
    ours, theirs = craft(dimension, filler=filler)
    for name, points in ((a, ours), (b, theirs), (copy, ours)):
        visit.client.insert(name, collisions.source(points))
    page.goto(f"/page/class?name={visit.client.sign(a).signature}&member={quote(b)}")
    expect(page.locator(".steps")).to_contain_text(
        ["the representative", "not a copy of the representative", "leave it where it is"]
    )
    expect(page.locator("#picture")).to_be_visible()
    expect(page.locator("#residual, .chosen pre, #picture .over")).to_have_count(0)


def test_part_of_an_id_finds_sets_whose_tiles_can_be_told_apart(visit, page):
    names = [f"house_regr01.obj#{part}" for part in ("Door-01", "Door-02", "Roof", "Roof-2")]
    for n, name in enumerate(names):
        visit.client.insert(name, [(0, 0), (101 + n, 0), (0, 1)])
    visit.client.sign(names[-1])
    search(page, " HOUSE_regr  ")
    expect(page.locator(".short")).to_have_text(["…Door-01", "…Door-02", "…Roof", "…Roof-2"])
    expect(page.locator(".tiles svg")).to_have_count(4)
    first, second = page.locator(".full").all()[:2]
    expect(first).to_have_text(names[0])
    expect(first).not_to_have_css("clip-path", "none")
    page.locator(".item").first.hover()
    page.locator(".item").nth(1).focus()
    for whole in (first, second):
        expect(whole).to_have_css("clip-path", "none")
    search(page, names[2])
    expect(page.locator(".full")).to_have_text(names[2:])
    search(page, f"{names[3]} ")
    expect(page.locator("h1")).to_have_text(names[3])


def test_every_class_and_every_set_is_reached_by_keyboard(visit, page):
    names = [f"rod-{n:02}" for n in range(50)]
    for n, name in enumerate(names):
        visit.client.insert(name, [(0, 0), (200 + n, 0)], complete=True)
    visit.client.flush()

    def listed():
        reply = visit.worker.get("/classes", {"Authorization": f"Bearer {TOKEN}"})[1]
        return {each["signature"]: each["size"] for each in json.loads(reply)["classes"]}

    def both_pages():
        expect(page.locator(".item")).to_have_count(48)
        ids = page.locator(".item").evaluate_all("all => all.map(each => each.id.slice(5))")
        page.get_by_role("link", name="Next page").last.press("Enter")
        expect(page.locator(".item").first).to_be_focused()
        expect(page.get_by_role("link", name="Next page")).to_have_count(0)
        return ids + page.locator(".item").evaluate_all("all => all.map(each => each.id.slice(5))")

    # The rods can overtake the sets of earlier tests, which wait for a quiet second.
    await_published(visit.deployment)
    sizes = Counter(visit.deployment.signature_texts().values())
    assert sizes.keys() >= {congruo.sign([(0, 0), (200 + n, 0)]).signature for n in range(50)}
    eventually(lambda: listed() == sizes, explain=listed)
    page.goto("/")
    page.locator("#exact").get_by_role("link", name="Show more").click()
    assert both_pages() == list(listed())
    search(page, "ROD-")
    assert both_pages() == names


def test_a_shape_is_looked_up_from_text_or_a_file_and_is_not_stored(visit, page):
    def look_up(heading, points=None, file=None):
        if file:
            page.get_by_label("choose a file").set_input_files({"mimeType": "text/plain"} | file)
        else:
            page.get_by_label("Paste points").fill(points)
        page.get_by_role("button", name="Look up").click()
        expect(page.locator("#fits")).to_contain_text(heading)

    topic, cluster = visit.deployment.names.points, visit.deployment.cluster
    eventually(lambda: visit.client.membership("spring-2").near)
    ends = cluster.ends(topic, [0])
    page.goto("/")
    page.get_by_role("link", name="Look a shape up").click()
    expect(page.locator("main")).to_contain_text("The limit is 2 MiB, and 20,000 points")
    look_up("It fits 2 classes", "x;y\n100,5;1\n100,5;6\n90,5;1\n")
    expect(page.locator("#fits li")).to_contain_text(["Exact class", "Near class"])
    check_overlay(page, "#fits svg")
    rows = "\n".join(",".join(map(str, each)) for each in turned(spring(200), 77, 9, decimals=4))
    look_up("It fits 1 class", file={"name": "部品.csv", "buffer": rows.encode("utf-16")})
    expect(page.locator("#fits li")).to_contain_text("3 sets")
    check_overlay(page, "#fits svg")
    look_up("It fits no class", "[[0, 0], [5, 0], [0, 10.5]]")
    look_up("<b>.csv", file={"name": "<b>.csv", "buffer": b"x,y\n1,2\n3,oops\n"})
    look_up(
        "more than 20,000 points", file={"name": "a.csv", "buffer": b"x,y\n" + b"1,2\n" * 20_001}
    )
    look_up("past the limit of 2 MiB", file={"name": "a.csv", "buffer": b"1" * (2**21 + 1)})
    post, own = visit.context.request.post, {"X-Requested-With": "page"}
    assert "only the page" in post("/page/fits", multipart={"points": "0,0"}).text()
    large = {"points": "1" * (2**21 + 10_000)}
    assert "past the limit" in post("/page/fits", multipart=large, headers=own).text()
    assert cluster.ends(topic, [0]) == ends


def test_a_difference_is_drawn_where_it_is(visit, page):
    kept = [(0, 0), (40, 0), (0, 30), (13, 7), (31, 22)]
    visit.client.insert("board a", congruo.Points([*kept, (40, 30), (20, 15)], [*"cccccxr"]))
    later = [(100 - y, x) for x, y in [*kept, (10, 25), (20, 15)]]
    visit.client.insert("board b", congruo.Points(later, [*"cccccyl"]))
    visit.client.sign("board b")
    search(page, "board a")
    page.get_by_label("See how another set differs").fill("BOARD")
    page.keyboard.press("Enter")
    page.locator(".item").filter(has_text="board b").click()
    expect(page.locator("#kept")).to_have_text("5 points")
    expect(page.locator("dl")).to_contain_text("turn 90° anticlockwise")
    for kind, words in (
        ("added", "(75, 10) y"),
        ("removed", "(40, 30) x"),
        ("changed", "(85, 20) r → l"),
    ):
        expect(page.locator(f"#{kind} li")).to_have_text(words)
    # In the first set's axes, 40 by 30 fills the picture from (80, 690) to (920, 60).
    for kind, place in ("added", "290 165"), ("removed", "920 60"), ("changed", "500 375"):
        expect(page.locator(f"#picture .{kind}")).to_have_attribute("d", re.compile(f"^M{place}m"))
    page.goto("/page/diff?a=board+a&b=spring-0")
    expect(page.locator("main")).to_contain_text("is 2D and set 'spring-0' is 3D")


def test_repeats_refusals_and_names_are_told_as_they_are(visit, page):
    names = ["部品\u3000A", "می\u200cخواهم", "क्\u200dष"]
    for _ in range(2):
        visit.client.insert(" ".join(names), [(0, 0), (17, 0), (0, 1)], label="a\u200bb")
    visit.client.flush()
    producer = visit.deployment.producer()
    producer.produce(visit.deployment.names.points, b'{"op": "add"}', b"refused")
    producer.flush()
    search(page, " ".join(names))
    expect(page.locator("figcaption")).to_contain_text("6 points, 3 distinct")
    assert page.locator("h1").text_content() == " ".join(names)
    expect(page.locator("figcaption")).to_contain_text("a\\u200bb")
    expect(page.locator("dl")).to_contain_text("congruo send --replace")
    search(page, "refused")
    expect(page.locator("main")).to_contain_text("its only event was rejected: unknown op 'add'")
    page.goto("/page/class?name=abc")
    assert "'abc' is not a signature" in page.inner_text("main")


def test_far_labelled_points_have_the_legends_colours(visit, page):
    visit.client.insert("coil", congruo.Points(spring(40), [*"ab"] * 20))
    visit.client.flush()
    page.emulate_media(color_scheme="dark")
    page.goto("/page/set?id=coil")
    expect(page.locator("figcaption .key")).to_have_text(["a", "b"])
    inks = page.locator("#picture .dots").evaluate_all(
        "all => all.map(each => getComputedStyle(each)).map(it => `${it.stroke} ${it.opacity}`)"
    )
    keys = page.locator("figcaption .key").evaluate_all(
        "all => all.map(each => `${getComputedStyle(each, '::before').backgroundColor} 1`)"
    )
    assert len(inks) > 6 and set(inks) == set(keys)


def test_on_a_phone_a_member_stays_beside_its_motion_and_picture(visit, page):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(f"/page/class?name={visit.client.sign('triangle-00').signature}")
    for name in ("triangle-12", "triangle-15"):
        page.locator(f"#member-{name}").click()
        expect(page.locator("figcaption")).to_contain_text(name)
        for part in (f"#member-{name}", ".chosen pre", ".chosen svg"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.95)
    page.goto("/page/set?id=spring-1")
    box = page.get_by_role("link", name="Turn left").bounding_box()
    assert min(box["width"], box["height"]) >= 44


def test_it_fits_a_narrow_screen_in_light_and_dark(page):
    page.set_viewport_size({"width": 320, "height": 640})
    backgrounds = set()
    for scheme, path in (("light", "/"), ("dark", "/page/set?id=spring-1")):
        page.emulate_media(color_scheme=scheme)
        page.goto(path)
        expect(page.locator("main svg").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") <= 320
        backgrounds.add(page.evaluate("getComputedStyle(document.body).backgroundColor"))
    assert len(backgrounds) == 2


def test_the_token_is_given_once_and_goes_nowhere_else(visit):
    with visit.browser.new_context(base_url=visit.url) as stranger:
        page = stranger.new_page()
        assert page.goto(f"/page/set?id={quote(MARKUP, safe='')}").status == 401
        sign_in(page, "wrong")
        expect(page.get_by_role("alert")).to_have_text("That is not the token.")
        sign_in(page, TOKEN)
        expect(page.locator("h1")).to_have_text(MARKUP)
        (cookie,) = stranger.cookies()
        assert cookie["httpOnly"]
        assert stranger.request.get("/sets/spring-0/points").status == 401
        seen = [*visit.requested, page.url, html.unescape(page.content()), cookie["value"]]
        page.get_by_role("button", name="Sign out").click()
        expect(page.get_by_label("token")).to_be_visible()
        assert stranger.request.post("/page/fits").status == 401
    seen.append((visit.worker.state_dir.parent / "worker.log").read_text())
    assert not any(re.search("a.{1,3}token.{3,9}more", each) for each in seen)
    for path in ("/", "/page/status", "/page/class", "/page/sets", "/page/diff", "/page/look-up"):
        assert visit.worker.get(path)[0] == 401
    assert visit.worker.get("/", {"Authorization": f"Bearer {TOKEN}"})[0] == 200
