"""MkDocs hooks: the README as the first page, files from outside docs/, and maths as MathML."""

import html
import os
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent.parent
DOCS, README = ROOT / "docs", ROOT / "README.md"
# Links are written to work in the repository: relative, and some of them out of docs/.
_RELATIVE_LINK = re.compile(r'(?:(?<=\]\()|(?<=src="))(?!\w+:)[^)"#\s]+(?=[)"#])')
_MATHS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# A command's example is plain text in its help, and Markdown would run its lines together.
_EXAMPLE = re.compile(r"<p>\s*Example:\n +(fastpqnd .*?)</p>", re.DOTALL)


def _site_path(path):
    if path == README:
        return "index.md"
    return path.relative_to(DOCS if path.is_relative_to(DOCS) else ROOT).as_posix()


def _targets(source):
    """The files that a page links to, by the text of the link."""
    links = _RELATIVE_LINK.findall(source.read_text(encoding="utf-8"))
    paths = {link: Path(os.path.normpath(source.parent / link)) for link in links}
    return {link: path for link, path in paths.items() if path.is_file()}


def on_files(files, config):
    linked = {path for page in [README, *DOCS.rglob("*.md")] for path in _targets(page).values()}
    for path in sorted({README} | linked):
        if not path.is_relative_to(DOCS):
            files.append(File.generated(config, _site_path(path), abs_src_path=str(path)))


def on_page_markdown(markdown, page, **_):
    """A link to no file stays as it is, for MkDocs to report."""
    folder = Path(page.file.src_uri).parent
    moved = {
        link: Path(os.path.relpath(_site_path(path), folder)).as_posix()
        for link, path in _targets(Path(page.file.abs_src_path)).items()
    }
    return _RELATIVE_LINK.sub(lambda link: moved.get(link[0], link[0]), markdown)


def on_page_content(content, **_):
    """Browsers draw MathML themselves, so no page needs a script or a network for it."""

    def as_mathml(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return _EXAMPLE.sub(r"<pre><code>\1</code></pre>", _MATHS.sub(as_mathml, content))
