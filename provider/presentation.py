"""Labels, icons and help text."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from pathlib import Path

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication
from qgis.PyQt.QtGui import QIcon

ICONS = Path(__file__).resolve().parents[1] / "icons"


def tr(text: str) -> str:
    return QCoreApplication.translate("BareEarth", text)


def icon_path(name: str) -> str:
    return str(ICONS / f"{name}.svg")


def icon(name: str) -> QIcon:
    return QIcon(icon_path(name))


def on_command_line() -> bool:
    return QgsApplication.platform() == "qgis_process"


def help_text(
    paragraphs: Iterable[str], advice: Iterable[tuple[str, str]] = (), citation: str = ""
) -> str:
    """For the help panel, where a line is a paragraph of HTML; plain for ``qgis_process``.

    That lists each parameter's help by itself, so there the advice is left out.
    """
    source = [(tr("Source"), citation)] if citation else []
    if on_command_line():
        return "\n\n".join([*paragraphs, *(f"{title}: {text}" for title, text in source)])
    entries = (f"<b>{escape(title)}</b>: {escape(text)}" for title, text in [*advice, *source])
    return "\n".join([*map(escape, paragraphs), *entries])
