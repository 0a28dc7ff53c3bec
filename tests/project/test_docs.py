import contextlib
import re
import shlex
import shutil

import pytest
from support.checkout import ROOT

from heliotest.runs.in_memory import prepare
from heliotest.runs.inputs import read_inputs

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^ *```{language}\n(.*?)^ *```", page.read_text(encoding="utf-8"), re.S | re.M)


def commands(page, language):
    lines = "".join(blocks(page, language)).replace("\\\n", " ").splitlines()
    typed = (line.strip().removeprefix("$ ") for line in lines)
    return [shlex.split(line, comments=True)[1:] for line in typed if re.match(r"heliotest [a-z-]", line)]


@pytest.mark.parametrize(
    "page", [p for p in PAGES if commands(p, "sh") or blocks(p, "python")], ids=lambda p: p.name
)
def test_the_commands_run(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    with contextlib.chdir(tmp_path):
        for words in commands(page, "sh"):
            redirected = words[-2:-1] == [">"]
            finished = cli(*(words[:-2] if redirected else words))
            assert finished.status in (0, 3), (words, finished.err)
            if redirected:
                (tmp_path / words[-1]).write_text(finished.out, encoding="utf-8")
        for code in blocks(page, "python"):
            exec(code, {"__name__": "docs"})


@each_page
def test_commands_that_need_a_rig_or_a_users_file_have_real_flags(page, cli):
    for words in commands(page, "text"):
        helped = cli(*words[: 2 if words[0] in ("rig", "rules") else 1], "--help")
        assert helped.status == 0, words
        assert [flag for flag in re.findall(r"--[a-z-]+", " ".join(words)) if flag not in helped.out] == [], (
            words
        )


@each_page
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            titles = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles], (
                anchor
            )


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_state_diagram_is_the_machines():
    [loop] = prepare(read_inputs("efficiency")).station.loops
    assert blocks(ROOT / "docs/architecture.md", "mermaid") == [loop.sequencer.diagram() + "\n"]


def test_the_labs_variant_is_the_example_file():
    assert blocks(ROOT / "docs/rules.md", "yaml")[0] == (ROOT / "examples/my-lab.yaml").read_text()
