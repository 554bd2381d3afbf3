"""The manual that comes with the plugin, as pages for the user's browser."""

from __future__ import annotations

import re
import shutil
from contextlib import suppress
from functools import cache
from pathlib import Path

from qgis.core import QgsProcessingUtils
from qgis.PyQt.QtCore import QUrl
from qgis.PyQt.QtGui import QTextDocument

from .presentation import on_command_line

ROOT = Path(__file__).resolve().parents[1]
STYLE = """<meta charset="utf-8"><style>
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62em; margin: 1.5em auto; padding: 0 1em; }
table { border-collapse: collapse; margin: 1em 0; }
td { border: 1px solid #ccc; padding: .2em .6em; }
td p, pre { margin: 0; } pre { background: #f3f3f3; padding: 0 .6em; } img { max-width: 100%; }
</style>"""


def help_url(page: str) -> str:
    """The address of a page of docs/, such as "filters/auto". A browser cannot show Markdown."""
    path = ROOT / "docs" / f"{page}.md"
    if not on_command_line():
        with suppress(OSError, AttributeError):  # Qt reads Markdown from 5.14
            path = _rendered() / "docs" / f"{page}.html"
    return QUrl.fromLocalFile(str(path)).toString(QUrl.ComponentFormattingOption.FullyEncoded)


@cache
def _rendered() -> Path:
    folder = Path(QgsProcessingUtils.tempFolder()) / "bareearth-manual"
    shutil.copytree(ROOT / "docs" / "images", folder / "docs" / "images", dirs_exist_ok=True)
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        target = (folder / page.relative_to(ROOT)).with_suffix(".html")
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(_as_html(page.read_text(encoding="utf-8")), encoding="utf-8")
    return folder


def _as_html(markdown: str) -> str:
    document = QTextDocument()
    document.setMarkdown(re.sub(r"<!--.*?-->", "", markdown, flags=re.DOTALL))
    html = re.sub(r"<head>.*</head>", STYLE, document.toHtml(), flags=re.DOTALL)
    html = re.sub(r'(<(?:body|p|h\d|li|ul|ol|td|pre|table)\b[^>]*?) style="[^"]*"', r"\1", html)
    html = re.sub(r'(href="(?!http)[^"#]*)\.md', r"\1.html", html)
    return re.sub(r"<(h\d)>(.*?)</h\d>", _with_anchor, html)


def _with_anchor(heading: re.Match[str]) -> str:
    anchor = re.sub(r"<[^>]*>|&\w+;|[^\w -]", "", heading[2].lower()).replace(" ", "-")
    return f'<{heading[1]} id="{anchor}">{heading[2]}</{heading[1]}>'
