"""Every page's examples work as typed, and its commands and links exist.

given/PAGE.md runs first, and makes what the page takes its reader to have, such as a recording or a running
service. The README is given nothing.
"""

import contextlib
from pathlib import Path

import pytest

import pages
from reader import Reader

GIVEN = Path(__file__).parent / "given"
each_page = pytest.mark.parametrize("path", pages.PAGES, ids=lambda path: path.stem)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(page):
    with contextlib.ExitStack() as cleanup:
        reader = Reader(cleanup)
        for example in pages.examples(page):
            reader.type(example)
        reader.stop_background()


def unknown_names(page):
    commands = [example.code for example in pages.examples(page) if not example.is_python]
    return [name for each in commands + pages.quoted_commands(page) for name in pages.unknown_names(each)]


@each_page
def test_the_examples_work(path):
    given = GIVEN / path.name
    follow((given.read_text() if given.exists() else "") + path.read_text())


@each_page
def test_the_commands_are_in_the_help(path):
    assert unknown_names(path.read_text()) == []


@each_page
def test_the_links_resolve(path):
    assert list(pages.broken_links(path)) == []


def test_the_readme_leads_to_every_page():
    readme = pages.PAGES[0].read_text()
    assert [path.name for path in pages.PAGES[1:] if f"(docs/{path.name}" not in readme] == []


@pytest.mark.parametrize("language, code, complaint", [
    ("sh", "pelorus analyze absent.wav --array ps3-eye | cat", "ended with 2"),
    ("sh", "pelorus serve --array absent.json &", "ended early"),
    ("sh", "pelorus watch   # Until Ctrl-C.", "ended early"),
    ("sh", "true --device 1", "needs <!-- not run"),
    ("console", "$ pelorus --version\nsextant 1.0", "prints instead"),
    ("python", "import pelorus\npelorus.locate([[0.0] * 4] * 800, 16000, 'absent')", "absent"),
])
def test_a_broken_example_is_noticed(language, code, complaint):
    with pytest.raises((AssertionError, ValueError), match=complaint):
        follow(f"```{language}\n{code}\n```\n")


def test_a_marked_block_is_not_run_but_is_held_to_the_help():
    page = (
        "`pelorus analyse`, or:\n\n<!-- not run: an example -->\n```sh\n"
        "false && ./run tests\n"
        "true | build/pelorus send - \\\n  --array ps3-eye --arr ps3-eye  # --comment\n"
        "docker run --rm pelorus serve --summary\n```\n"
    )
    follow(page.replace("./run ", ""))
    assert unknown_names(page) == [
        "./run tests", "pelorus send --arr", "pelorus serve --summary", "pelorus analyse"]


def test_a_broken_link_is_noticed():
    Path("page.md").write_text("## `One`, two\n[a](#one-two) [b](page.md#three) [c](absent.md) [d](http://e)")
    assert list(pages.broken_links(Path("page.md"))) == ["page.md#three", "absent.md"]
