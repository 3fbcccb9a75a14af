"""MkDocs hooks that let one text serve both as plain Markdown and as the site.

Links are written as they work in the repository. A file outside docs/ that a page links to joins
the site: the README as its front page, a notebook as a download, and source code as a listing.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
PAGES_OUTSIDE = {"index.md": ROOT / "README.md"} | {
    name: ROOT / name for name in ("CHANGELOG.md", "CONTRIBUTING.md")
}

_LINK = re.compile(r"(?<=\]\()(?![a-z]+:)[^)#\s]+(?=[)#])")
_DOCSTRINGS = re.compile(r"^<!-- (::: \S+) -->$", re.M)  # a comment, which plain Markdown hides
# MkDocs would take an equation's number after a vector, "[a, b] [7.1]", for a link.
_NUMBER_AFTER_VECTOR = re.compile(r"^(\S.*\] )(?=\[\d+\.\d)", re.M)
_LANGUAGES = {".py": "python", ".toml": "toml", ".cff": "yaml", ".c": "c"}


def on_config(config: MkDocsConfig) -> None:
    config.nav = _with_folders_listed(config.nav)


def on_files(files: Files, config: MkDocsConfig) -> None:
    for uri, path in PAGES_OUTSIDE.items():
        files.append(File.generated(config, uri, abs_src_path=str(path)))
    linked = {
        (page.parent / target).resolve()
        for page in (*PAGES_OUTSIDE.values(), *DOCS.rglob("*.md"))
        for target in _LINK.findall(page.read_text("utf-8"))
    }
    for path in sorted(linked):
        # What is missing stays out, so that MkDocs reports the link.
        if path.is_file() and _uri(path).startswith("source/"):
            uri, unlisted = _uri(path), InclusionLevel.NOT_IN_NAV
            files.append(File.generated(config, uri, content=_copy(path), inclusion=unlisted))


def on_page_markdown(markdown: str, page: Page, **_: Any) -> str:
    if page.file.abs_src_path is None:  # a listing
        return markdown
    in_repository, on_site = Path(page.file.abs_src_path).parent, Path(page.file.src_uri).parent

    def relinked(link: re.Match[str]) -> str:
        return Path(os.path.relpath(_uri((in_repository / link[0]).resolve()), on_site)).as_posix()

    markdown = _NUMBER_AFTER_VECTOR.sub(r"\1\\", markdown)
    return _DOCSTRINGS.sub(r"\1", _LINK.sub(relinked, markdown))


def _uri(path: Path) -> str:
    """Return where a file of the repository stands on the site."""
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS).as_posix()
    page = next((uri for uri, outside in PAGES_OUTSIDE.items() if outside == path), None)
    return page or f"source/{_name(path)}{'.md' * (path.suffix != '.ipynb')}"


def _name(path: Path) -> str:
    return Path(os.path.relpath(path, ROOT)).as_posix()


def _copy(path: Path) -> str:
    text = path.read_text("utf-8")
    if path.suffix == ".ipynb":
        return text
    language = _LANGUAGES.get(path.suffix, "text")
    front = f"---\ntitle: {path.name}\nsearch:\n  exclude: true\n---"
    return f"{front}\n\n# `{_name(path)}`\n\n`````{language}\n{text}`````\n"


def _with_folders_listed(nav: Any) -> Any:
    if isinstance(nav, dict):
        return {title: _with_folders_listed(entry) for title, entry in nav.items()}
    if not isinstance(nav, list):
        return nav
    listed: list[Any] = []
    for entry in nav:
        if isinstance(entry, str) and entry.endswith("/"):
            listed += sorted(entry + page.name for page in (DOCS / entry).glob("*.md"))
        else:
            listed.append(_with_folders_listed(entry))
    return listed
