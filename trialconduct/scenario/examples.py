"""The scenarios that come with the package."""

from pathlib import Path

from trialconduct.core.errors import InputError, Problem, suggest
from trialconduct.scenario.reading.document import read_document


def bundled() -> dict[str, Path]:
    """The file of each example, by its name, in alphabetical order."""
    here = Path(__file__).parent
    # A wheel holds them here; a checkout, at its top.
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def titles() -> dict[str, str]:
    """The title that each example's file gives it, by the example's name."""
    return {name: read_document(path).data["name"] for name, path in bundled().items()}


def copy_example(name: str, to: Path | None) -> Path:
    """Copy an example to a new file, or into a folder."""
    examples, name = bundled(), name.removesuffix(".yaml")
    if name not in examples:
        raise InputError(Problem((), f"there is no example '{name}'", suggest(name, examples)))
    target = (to or Path()) / examples[name].name if to is None or to.is_dir() else to
    try:
        with target.open("xb") as file:
            file.write(examples[name].read_bytes())
    except OSError as error:
        what = "it exists already" if target.exists() else f"it cannot be made ({error.strerror})"
        raise InputError(Problem((), what, "give another path", file=str(target))) from None
    return target
