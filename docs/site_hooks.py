"""What MkDocs needs in order to build a site from pages that are written to be read in the repository."""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File

ROOT = Path(__file__).parents[1]
MATHEMATICS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Any, config: Any) -> Any:
    """The README is the front page."""
    text = re.sub(r"\]\((?!docs/|#|http)", "](../", (ROOT / "README.md").read_text(encoding="utf-8"))
    files.append(File.generated(config, "index.md", content=text.replace("](docs/", "](")))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    """Notebooks and examples are no part of the site, so a link to one becomes its path."""

    def as_path(link: re.Match[str]) -> str:
        return f"{link[1]} (`{link[2]}` in the repository)" if (ROOT / link[2]).exists() else link[0]

    return re.sub(r"\[([^]]+)\]\(\.\./([^)]+)\)", as_path, markdown)


def on_page_content(content: str, **_: Any) -> str:
    """Formulas become MathML, which browsers draw without any script."""

    def drawn(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return MATHEMATICS.sub(drawn, content)
