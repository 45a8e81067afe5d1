"""The page that shows a search."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from . import _native
from ._errors import OptionError
from ._options import FilePath


@dataclass(frozen=True)
class Report:
    """An HTML page that needs nothing else. A notebook shows it inline."""

    html: str = field(repr=False)

    def write(self, path: FilePath) -> None:
        """Saves the page."""
        Path(path).write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        # A frame keeps the page's styles and ids apart from the notebook's.
        frame = 'sandbox="allow-scripts" style="width:100%;height:900px;border:0"'
        return f'<iframe title="scuts report" {frame} srcdoc="{html.escape(self.html)}"></iframe>'


def report(*traces: FilePath) -> Report:
    """The page that shows one trace file, or compares several."""
    if not traces:
        raise OptionError("a report needs at least one trace")
    with TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        _native.write_report(traces, page)
        return Report(page.read_text(encoding="utf-8"))
