import re

import pytest

from tests.docs import generate
from tests.support.data import ROOT

PAGES = {str(p.relative_to(ROOT)): p for p in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]}
# An example that needs a broker or a file is fenced as `py`, and has a test of its own.
EXAMPLES = {
    f"{name}:{index}": code
    for name, page in PAGES.items()
    for index, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL))
}


@pytest.mark.parametrize("path", generate.pages())
def test_generated_files_are_current(path):
    assert (ROOT / path).read_text() == generate.pages()[path], "run `make generated`"


@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_run(name):
    assert "assert" in EXAMPLES[name]
    exec(EXAMPLES[name], {})


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", PAGES[name].read_text())
    assert [target for target in targets if not (PAGES[name].parent / target).exists()] == []


@pytest.mark.parametrize("name", PAGES)
def test_source_files_that_a_page_names_exist(name):
    sources = [
        f"/{path.relative_to(ROOT)}"
        for folder in ("core/congruo", "core/kernel/src", "schemas", "service", "tests")
        for path in (ROOT / folder).rglob("*")
    ]
    named = re.findall(r"`([a-z0-9_/]+\.(?:py|rs))`", PAGES[name].read_text())
    assert [each for each in named if not any(it.endswith(f"/{each}") for it in sources)] == []
