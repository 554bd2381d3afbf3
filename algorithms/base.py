"""How an algorithm shows itself in the toolbox."""

from __future__ import annotations

from typing import ClassVar

from qgis.core import QgsProcessingAlgorithm
from qgis.PyQt.QtGui import QIcon

from ..provider.manual import help_url
from ..provider.presentation import help_text, icon, icon_path, tr

# The toolbox sorts groups by name, and the automatic filter is to come first.
GROUPS = {
    "automatic": "Automatic ground filter",
    "assess": "Check and compare",
    "filters": "Published ground filters",
    "setup": "Setup",
    "tools": "Terrain tools",
}
TAGS = ("lidar", "point cloud", "las", "laz", "copc", "bare earth")


class BaseAlgorithm(QgsProcessingAlgorithm):
    """A subclass states its texts in English; they are translated here."""

    key: ClassVar[str]
    title: ClassVar[str]
    group_key: ClassVar[str]
    icon_name: ClassVar[str]
    about: ClassVar[tuple[str, ...]]
    search_tags: ClassVar[tuple[str, ...]] = ()
    citation: ClassVar[str] = ""
    help_page: ClassVar[str] = "reference"

    def createInstance(self) -> BaseAlgorithm:
        return type(self)()

    def name(self) -> str:
        return self.key

    def displayName(self) -> str:
        return tr(self.title)

    def group(self) -> str:
        return tr(GROUPS[self.group_key])

    def groupId(self) -> str:
        return self.group_key

    def tags(self) -> list[str]:
        return [tr(tag) for tag in (*self.search_tags, *TAGS)]

    def icon(self) -> QIcon:
        return icon(self.icon_name)

    def svgIconPath(self) -> str:
        return icon_path(self.icon_name)

    def helpUrl(self) -> str:
        return help_url(self.help_page)

    def shortDescription(self) -> str:
        return tr(self.about[0]).split(". ")[0].rstrip(".") + "."

    def shortHelpString(self) -> str:
        advice = [(item.description(), item.help()) for item in self.parameterDefinitions()]
        return help_text(map(tr, self.about), advice, self.citation)
