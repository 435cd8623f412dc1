"""What is wrong with a user's file."""


class FileError(Exception):
    """A file cannot be read as it is; `mend` says what to do about it."""

    def __init__(self, what: str, mend: str, line: int | None = None) -> None:
        super().__init__(what, mend, line)
        self.what, self.mend, self.line = what, mend, line
