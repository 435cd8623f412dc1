"""Where a report's page is saved."""

from pathlib import Path
from typing import NamedTuple

from trialconduct.scenario.load import Scenario
from trialconduct.study.folder import check_named, holding, refuse_inputs, write_files, write_named
from trialconduct.study.layout import REPORT
from trialconduct.study.saved import refuse_other_run


class PageFile(NamedTuple):
    """The file for a page. A user's own file is replaced only if it `is_named` by them."""

    path: Path
    is_named: bool

    @classmethod
    def at(cls, out: Path) -> "PageFile":
        """The .html file `out`, or else report.html in the folder `out`."""
        is_named = out.suffix.casefold() in (".html", ".htm")
        return cls(out if is_named else out / REPORT, is_named)

    def check(self, scenario: Scenario, fingerprint: str | None = None) -> None:
        """Raise `InputError` if the page could not be saved."""
        refuse_inputs(scenario, [self.path])
        if self.is_named:
            check_named(self.path)
        else:
            refuse_other_run(self.path.parent, scenario, fingerprint)
            with holding(self.path.parent) as folder:
                folder.claim([self.path.name])

    def write(self, page: str) -> Path:
        """Save the page, and give its path."""
        if self.is_named:
            write_named(self.path, page.encode())
        else:
            write_files(self.path.parent, {self.path.name: page.encode()})
        return self.path
