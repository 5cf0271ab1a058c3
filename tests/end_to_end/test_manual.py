"""What the manual and the messages refer to exists."""
import re

from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)$", prose(page), re.M)}


def test_every_link_and_anchor_resolves():
    links = [(page, link) for page in PAGES
             for link in re.findall(r'(?:\]\(|src=")([^)"\s]+)', prose(page)) if "://" not in link]
    assert len(links) > 50
    for page, link in links:
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (page.name, link)


def test_every_setting_that_a_message_names_exists(app):
    flags = {flag for command in ("barycenter", "transport", "inspect", "generate", "align",
                                  "kmeans", "distances")
             for flag in re.findall(r"--([a-z-]+)", app.call(f"{command} --help").stdout)}
    named = {name for path in (ROOT / "src").rglob("*.cpp")
             for name in re.findall(r"‹([a-z][^›]*)›", path.read_text())}
    assert len(named) > 30 and named <= flags


def test_only_the_front_ends_spell_a_flag():
    """The exceptions are no settings: --help, and Slurm's --mpi."""
    assert not [path.name for folder in (ROOT / "src").iterdir()
                if folder.name not in ("cli", "python") for path in folder.rglob("*.cpp")
                if re.search(r'"[^"\n]*(?<![\w-])--(?!help|mpi)[a-z][^"\n]*"', path.read_text())]
