"""A scenario file as plain data, with the line that each value came from."""

import io
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, ScalarNode, SequenceNode

from trialconduct import limits
from trialconduct.core.errors import InputError, Key, Problem
from trialconduct.tables.errors import FileError
from trialconduct.tables.text import ASSUMED_CODE_PAGE, decode, find_encoding, read_bytes

_TAG = "tag:yaml.org,2002:"
_CURLY_QUOTED = re.compile("[\u201c\u201d\u201e\u2018](.*)[\u201c\u201d\u2018\u2019]")
# The tags that a plain value may have, written out or not. The last three are read as text.
_SCALAR_KINDS = ("str", "int", "float", "bool", "null", "timestamp", "value", "merge")
_TRUTH = {"true": True, "false": False}
# YAML 1.1 takes these for true and false. They stay words here, since NO may be Norway, and a
# setting that wants true or false understands them.
_TRUTH_IN_WORDS = ("yes", "no", "y", "n", "on", "off")
_NOTHING = ("", "~", "null")
_SYNTAX_MEND = "check the indentation, colons and brackets here; put text with a colon in quotes"


@dataclass(frozen=True)
class Document:
    """A scenario's unchecked data, with its file and each key's line if it came from a file."""

    data: dict[str, Any]
    path: Path | None = None
    lines: dict[Key, int] = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()
    """Faults that did not stop the reading."""
    notes: tuple[str, ...] = ()

    @property
    def folder(self) -> Path:
        """What the scenario's paths are relative to."""
        return self.path.parent if self.path else Path()

    def place(self, problem: Problem, key: Key) -> Problem:
        """The problem, with the line of `key` or of its nearest parent in the file."""
        if self.path is None:
            return problem
        parents = (key[:length] for length in range(len(key), 0, -1))
        line = problem.line or next((self.lines[p] for p in parents if p in self.lines), 1)
        return replace(problem, file=str(self.path), line=line)


def read_document(path: Path) -> Document:
    """Read a scenario file. Raises `InputError` unless it holds a YAML mapping."""
    try:
        content = read_bytes(path, limits.SCENARIO_BYTES)
        reader = _Reader()
        data = reader.read(decode(content, encoding := find_encoding(content)))
        if not isinstance(data, dict):
            mend = "write `arms`, `accrual` and `outcome`; `trialconduct new` copies an example"
            raise FileError("it is not a scenario", mend, 1)
    except FileError as error:
        problem = Problem((), error.what, error.mend, file=str(path), line=error.line)
        raise InputError(problem) from None
    note = f"{path.name} was read as {encoding}. If names look wrong, save it as UTF-8."
    notes = (note,) if encoding == ASSUMED_CODE_PAGE else ()
    return Document(data, path, reader.lines, tuple(reader.problems), notes)


def read_value(text: str) -> Any:
    """One value, written as in a scenario. Raises `FileError` if it is faulty or ambiguous."""
    reader = _Reader()
    value = reader.read(text)
    if reader.problems:
        raise FileError(reader.problems[0].what, reader.problems[0].mend)
    return value


def as_yaml(data: Any, one_line: bool = False) -> str:
    """Plain data as YAML, with its keys in their own order and no line end after it."""
    yaml, text = YAML(typ="safe", pure=True), io.StringIO()
    yaml.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    yaml.default_flow_style = one_line
    yaml.width = 10**6
    yaml.dump(data, text)
    return text.getvalue().removesuffix("...\n").strip()


class _Reader:
    """Builds only mappings, lists, text and numbers, so a scenario can never run code."""

    def __init__(self) -> None:
        self.lines: dict[Key, int] = {}
        self.problems: list[Problem] = []
        self._values = 0
        self._has_octals = False

    def read(self, text: str) -> Any:
        """The text's value, or None if it is empty.

        Raises `FileError` if it cannot be read at all. Lesser faults are added to `problems`.
        """
        text = re.sub("[\u00a0\u202f]", " ", text)
        self._has_octals = re.search(r"(?m)^%YAML\s+1\.1\b", text) is not None
        tab_width = min(map(len, re.findall(r"(?m)^( +)[^\s#]", text)), default=4)
        text = re.sub(r"(?m)^[ \t]+", lambda indent: indent[0].expandtabs(tab_width), text)
        try:
            root = YAML(typ="safe", pure=True).compose(text.replace("\t", " "))
        except MarkedYAMLError as error:
            # An open bracket or quote is noticed only later, so name where it began.
            unclosed = error.context_mark and re.search("flow|quoted|simple", error.context or "")
            mark = error.context_mark if unclosed else error.problem_mark
            what = f"it is not valid YAML: {error.problem}"
            raise FileError(what, _SYNTAX_MEND, mark.line + 1 if mark else None) from None
        except RecursionError:
            raise FileError("it is nested too deeply", "flatten it") from None
        except (YAMLError, AssertionError, ValueError, OverflowError) as error:
            what = f"it is not valid YAML: {str(error).splitlines()[0]}"
            raise FileError(what, _SYNTAX_MEND) from None
        return None if root is None else self._value(root, ())

    def _value(self, node: Node, key: Key, depth: int = 0) -> Any:
        line = node.start_mark.line + 1
        self._values += 1
        if depth > limits.NESTING:
            raise FileError("it is nested too deeply, or holds itself", "flatten it", line)
        if self._values > limits.SCENARIO_VALUES:
            what = f"it holds over {limits.SCENARIO_VALUES:,} values, aliases written out"
            raise FileError(what, "use fewer", line)
        kind = str(node.tag).removeprefix(_TAG)
        if isinstance(node, MappingNode) and kind == "map":
            return self._mapping(node, key, depth + 1)
        if isinstance(node, SequenceNode) and kind == "seq":
            items = list(enumerate(node.value))
            self.lines |= {(*key, index): item.start_mark.line + 1 for index, item in items}
            return [self._value(item, (*key, index), depth + 1) for index, item in items]
        return self._scalar(_plain(node), kind, key)

    def _scalar(self, node: ScalarNode, kind: str, key: Key) -> Any:
        """What is not plainly nothing, true, false or a number is text, for its setting to read."""
        text: str = node.value
        if ambiguity := self._ambiguity(text, kind, key):
            self.problems.append(Problem(key, *ambiguity))
        if kind == "null":
            return None
        if kind == "bool":
            return _TRUTH.get(text.casefold(), text)
        if kind == "int" and re.fullmatch(r"[-+]?[\d_]{1,30}", text) and text.strip("+-_"):
            return int(text.replace("_", ""))
        if kind == "float" and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d\d?)?", text):
            return float(text)
        return _unquoted(node)

    def _ambiguity(self, text: str, kind: str, key: Key) -> tuple[str, str] | None:
        """Why this value could be read in two ways, and the mend."""
        if kind == "null" and text.casefold() not in _NOTHING:
            return f"the tag !!null would discard '{text}'", "remove the tag, or the value"
        if kind == "bool" and text.casefold() not in (*_TRUTH, *_TRUTH_IN_WORDS):
            return f"'{text}' has the tag !!bool, and is neither true nor false", "remove the tag"
        if kind != "int":
            return None
        if re.fullmatch(r"0\d\d", text) and key and isinstance(key[-1], int):
            mend = "leave out thousands marks inside brackets: 1000, not 1,000"
            return f"'{text}' looks like half a number", mend
        if self._has_octals and re.fullmatch(r"[-+]?0+[1-7][0-7]+", text.replace("_", "")):
            what = f"under `%YAML 1.1`, the zero in front makes '{text}' a number in base 8"
            return what, "leave out the zero; if it is a name, put it in quotes"
        return None

    def _mapping(self, node: MappingNode, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            line = name_node.start_mark.line + 1
            if not isinstance(name_node, ScalarNode):
                raise FileError("a key is not a plain name", _SYNTAX_MEND, line)
            if name_node.tag == f"{_TAG}merge":
                many = isinstance(value_node, SequenceNode)
                for source in value_node.value if many else [value_node]:
                    if not isinstance(source, MappingNode):
                        raise FileError("`<<` merges only mappings", "remove it", line)
                    merged = self._value(source, key, depth) | merged
            elif (name := _unquoted(_plain(name_node)).strip()) in own:
                what = f"it is given twice, first on line {self.lines[*key, name]}"
                self.problems.append(Problem((*key, name), what, "keep one", line=line))
            else:
                self.lines[*key, name] = line
                own[name] = self._value(value_node, (*key, name), depth)
        return merged | own


def _plain(node: Node) -> ScalarNode:
    """The node, unless its tag asks for something other than a word, a number or a truth value."""
    if isinstance(node, ScalarNode) and str(node.tag).removeprefix(_TAG) in _SCALAR_KINDS:
        return node
    tag = str(node.tag).replace(_TAG, "!!")
    raise FileError(f"the tag {tag} is not allowed", "remove it", node.start_mark.line + 1)


def _unquoted(node: ScalarNode) -> str:
    """Word processors' quotes mean what straight ones do."""
    quoted = None if node.style else _CURLY_QUOTED.fullmatch(node.value)
    return str(quoted[1] if quoted else node.value)
