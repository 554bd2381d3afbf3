"""An HTML page that needs no other file. All text is escaped here, and only here."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any

from ...io.backend import need

REPORT_ENDINGS = (".html", ".htm")
STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff; max-width: 1100px;
       margin: 1.5em auto; padding: 0 1em; }
h1 { font-size: 1.5em; overflow-wrap: anywhere; } h2 { font-size: 1.15em; margin-top: 1.5em; }
table { border-collapse: collapse; margin: .6em 0; }
th, td { padding: .2em .9em; border-bottom: 1px solid #ddd; text-align: right; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
img { max-width: 100%; } figure { margin: .8em 0; } figcaption { color: #555; }
.warning { border-left: 4px solid #d55e00; padding-left: .6em; }
@page { margin: 15mm; }
@media print { body { font-size: 9.5pt; margin: 0; padding: 0; } p { margin: .4em 0; }
               th, td { padding: .1em .5em; } figure, table { break-inside: avoid; } }
"""


def check_can_draw() -> None:
    """Refuse before the work, not after it, if matplotlib is missing."""
    need("matplotlib.figure")


class Page:
    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def warning(self, text: str) -> None:
        self._parts.append(f'<p class="warning">{escape(text)}</p>')

    def table(self, rows: Iterable[Sequence[str]], headings: Sequence[str] = ()) -> None:
        def row(cells: Sequence[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        lines = [row(headings, "th")] if headings else []
        lines += [row(cells, "td") for cells in rows]
        self._parts.append("<table>" + "\n".join(lines) + "</table>")

    def figure(self, figure: Any, caption: str) -> None:
        """Embed a matplotlib figure."""
        image = io.BytesIO()
        figure.savefig(image, format="png", dpi=100, bbox_inches="tight")
        data, caption = base64.b64encode(image.getvalue()).decode(), escape(caption)
        self._parts.append(
            f'<figure><img alt="{caption}" src="data:image/png;base64,{data}">'
            f"<figcaption>{caption}</figcaption></figure>"
        )

    def write(self, path: Path) -> None:
        head = f'<meta charset="utf-8"><title>{self._title}</title><style>{STYLE}</style>'
        body = "\n".join(self._parts)
        text = (
            f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
        )
        path.write_text(text, encoding="utf-8", errors="replace")
