"""A run's record, run.json: reading and writing it, and verifying the files that it lists."""

import hashlib
import json
from pathlib import Path
from typing import Any

from trialconduct.core.errors import InputError, Problem
from trialconduct.study.layout import FORMAT, RECORD, REPLICATES
from trialconduct.tables.writing import file_checksum

Record = dict[str, Any]
Versions = dict[str, str]

FIRST_RELEASE = "0.1.0"
_OWN_CHECKSUM = "record_checksum"


def text_checksum(text: str) -> str:
    """The SHA-256 of text."""
    return hashlib.sha256(text.encode()).hexdigest()


def record_text(record: Record) -> str:
    """The record as JSON, ending with a checksum of the rest of it."""
    sealed = record | {_OWN_CHECKSUM: _checksum_of(record)}
    return json.dumps(sealed, indent=2, ensure_ascii=False) + "\n"


def read_json(path: Path) -> Record:
    """A JSON file's mapping, which is empty if there is none to be read."""
    try:
        content = json.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return content if isinstance(content, dict) else {}


def read_record(path: Path) -> Record:
    """A verified record, which is empty if the file is missing or is no record."""
    record = read_json(path)
    if "fingerprint" not in record:
        return {}
    if record.get("format", FORMAT) != FORMAT:
        what = f"it is of format {record['format']}"
        raise InputError(Problem((), what, "upgrade trialconduct", file=str(path)))
    has_checksums = _OWN_CHECKSUM in record or "checksums" in record
    if has_checksums and not _is_whole(record):
        what = "it is damaged or has been edited, for it does not match its checksum"
        mend = "put back a copy, or run the scenario again into another folder"
        raise InputError(Problem((), what, mend, file=str(path)))
    return record


def verify_replicates(folder: Path, record: Record) -> None:
    """Raise `InputError` unless the replicates match their checksum, if the record has one."""
    expected = record.get("checksums", {}).get(REPLICATES)
    if expected and file_checksum(folder / REPLICATES) != expected:
        raise damaged_replicates(folder)


def damaged_replicates(folder: Path) -> InputError:
    """The refusal of a finished run whose rows are not those that were saved."""
    what = "it is missing or damaged, so it no longer holds the replicates that were saved"
    mend = "put back a copy; or delete it, and run the same command to simulate them again"
    return InputError(Problem((), what, mend, file=str(folder / REPLICATES)))


def checksum_in_record(path: Path) -> str | None:
    """What a whole record in the same folder says that this file's checksum is."""
    record = read_json(path.with_name(RECORD))
    if not _is_whole(record):
        return None
    checksums: dict[str, str] = record.get("checksums", {})
    return file_checksum(path) if path.name == RECORD else checksums.get(path.name)


def version_of(record: Record) -> str | None:
    """The version of trialconduct that wrote a record, or None if it does not say."""
    if record.keys() == {"fingerprint"}:  # all that it noted of an unfinished run
        return FIRST_RELEASE
    versions = record.get("versions")
    return versions.get("trialconduct") if isinstance(versions, dict) else None


def contributors(record: Record) -> list[Versions]:
    """Each set of library versions that has simulated some of a run, the earliest first."""
    return [record["versions"], *record.get("later_versions", [])] if "versions" in record else []


def merged(sets: list[Versions]) -> Versions:
    """Each library with all of its versions, as in "2.1.0 and 2.2.0"."""
    names = dict.fromkeys(name for each in sets for name in each)
    return {
        name: " and ".join(dict.fromkeys(each[name] for each in sets if name in each))
        for name in names
    }


def _is_whole(record: Record) -> bool:
    return record.get(_OWN_CHECKSUM) == _checksum_of(record)


def _checksum_of(record: Record) -> str:
    return text_checksum(json.dumps({k: v for k, v in record.items() if k != _OWN_CHECKSUM}))
