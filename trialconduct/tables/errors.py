"""What is wrong with a user's file."""

from trialconduct.tables.frames import FRAME, shown


class FileError(Exception):
    """A file cannot be read as it is; `mend` says what to do about it."""

    def __init__(self, what: str, mend: str, line: int | None = None) -> None:
        super().__init__(what, mend, line)
        self.what, self.mend, self.line = what, mend, line

    def in_file(self, file: str) -> str:
        """What is wrong, after the file's name and the line."""
        name = shown(file)
        if not self.line:
            return f"{name}: {self.what}"
        row = f" (row {self.line - 2}, counting from 0)" if name == FRAME else ""
        return f"{name}{row}, line {self.line}: {self.what}"
