"""One worker, with a token, and one browser. The tests share both, and the sets that are sent."""

import html
import re
from fractions import Fraction
from urllib.parse import quote

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.deployment import Deployment
from tests.support.page import chromium, dots, spring, turned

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
        self.client, self.browser = deployment.client(), browser
        self.url = f"http://127.0.0.1:{self.worker.port}"
        self.context = browser.new_context(base_url=self.url)
        self.context.set_default_timeout(90_000)
        self.requested, self.faults = [], []
        self.context.on("request", lambda request: self.requested.append(request.url))
        self.context.on("weberror", lambda error: self.faults.append(error.error))
        self.first_page = page = self.context.new_page()
        page.goto("/")
        sign_in(page, TOKEN)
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


def check_overlay(page):
    under, over = (
        dots(page.locator("#figure > svg").inner_html(), ink) for ink in ("under", "over")
    )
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
    before = page.locator("#figure > svg").inner_html()
    page.get_by_role("link", name="Turn left").focus()
    page.keyboard.press("ArrowRight")
    expect(page.get_by_role("link", name="Turn left")).to_have_attribute(
        "href", re.compile("turn=30")
    )
    assert page.locator("#figure > svg").inner_html() != before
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
    expect(page.locator("main")).to_contain_text("there is no set 'broken'")
    visit.client.delete("broken", [(1, 2)])
    visit.client.flush()
    expect(page.locator("main")).to_contain_text(
        "(1, 2) deleted more often than inserted; insert it"
    )
    visit.client.insert("broken", [(1, 2), (3, 4)])
    visit.client.flush()
    expect(page.locator("dl")).to_contain_text("1 point, in 2D")


def test_a_motion_that_the_poses_cannot_certify_is_not_made_up(visit, page):
    for name, shift in (("far a", 0), ("far b", 10**60)):
        visit.client.insert(name, [(shift, 0), (shift + 11, 0), (shift, 3)])
    signature = visit.client.sign("far a").signature
    page.goto(f"/page/class?name={signature}&member=far%20b")
    expect(page.locator(".chosen")).to_contain_text("congruo ask compare -- 'far a' 'far b'")
    expect(page.locator("#residual")).to_have_count(0)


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
    seen.append((visit.worker.state_dir.parent / "worker.log").read_text())
    assert not any(re.search("a.{1,3}token.{3,9}more", each) for each in seen)
    for path in ("/", "/page/status", "/page/class", "/page/set?id=spring-0"):
        assert visit.worker.get(path)[0] == 401
    assert visit.worker.get("/", {"Authorization": f"Bearer {TOKEN}"})[0] == 200
