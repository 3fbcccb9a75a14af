"""What every result with a report offers."""

import abc
from collections.abc import Sequence
from typing import TYPE_CHECKING

from windgym.core.files import PathLike

if TYPE_CHECKING:  # these load Matplotlib
    from matplotlib.figure import Figure

    from windgym.report.document import Section


class Reportable(abc.ABC):
    def save_report(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Write the report in the format that the suffix names.

        `.html` opens offline. `.pdf` has the same content as vectors and text. `.tex` has the
        main tables, to `\\input` into a paper that loads booktabs.
        """
        from windgym.report import formats

        formats.save(self._sections(), path, overwrite=overwrite)

    def figures(self) -> dict[str, "Figure"]:
        """Return the report's figures by name, as new Matplotlib figures to restyle and save."""
        from windgym.report import formats

        return formats.figures(self._sections())

    @abc.abstractmethod
    def _sections(self) -> Sequence["Section"]:
        """Return what the report says."""
