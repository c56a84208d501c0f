"""Reading the TNTP text files of the Transportation Networks for Research collection."""

import codecs
import math
import re
from os import PathLike
from pathlib import Path

from attrs import frozen

from irbilevel import SetupError
from irbilevel_traffic.network import MAX_NODE, Network

MAX_BYTES = 100_000_000
TOTAL_MISMATCH = 1e-3
"""How far, relatively, the rounded trips may add up away from the stated total."""
COLUMNS = ("init node", "term node", "capacity", "length", "free flow time", "B", "power", "speed limit", "toll")
REQUIRED_COLUMNS = 7


@frozen
class _Line:
    path: Path
    number: int
    text: str

    def error(self, cause: str) -> SetupError:
        return SetupError(f"{self.path}, line {self.number}: {cause}")

    def amount(self, word: str, name: str) -> float:
        if "," in word:
            raise self.error(f"the {name} {word!r:.40} has a comma: use a decimal point, and no thousands separator")
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.error(f"the {name} must be a finite number of at least 0, not {word!r:.40}")
        return value

    def node(self, word: str, name: str) -> int:
        value = self.amount(word, name)
        if value % 1 or value > MAX_NODE:
            raise self.error(f"the {name} must be a whole number, not {word!r:.40}")
        return int(value)


@frozen
class _File:
    path: Path
    metadata: dict[str, _Line]
    body: list[_Line]

    @classmethod
    def read(cls, path: Path) -> "_File":
        metadata, body = {}, []
        for number, raw in enumerate(re.split(r"\r\n?|\n", _text(path)), 1):
            text = raw.partition("~")[0].strip(" \t\f\xa0\x1a")
            if tag := re.match(r"<([^>]*)>(.*)", text):
                metadata[" ".join(tag[1].upper().split())] = _Line(path, number, tag[2].strip(" \t;"))
            elif text.strip(" \t;"):
                body.append(_Line(path, number, text))
        return cls(path, metadata, body)

    def stated(self, tag: str) -> float:
        line = self.metadata.get(tag)
        return line.amount(line.text, f"<{tag}>") if line else 0.0

    def confirm(self, tag: str, found: float, tolerance: float = 0.0) -> None:
        """Catch a file that was cut short."""
        if tag in self.metadata and not math.isclose(self.stated(tag), found, rel_tol=tolerance):
            raise self.metadata[tag].error(f"<{tag}> says {self.stated(tag):.10g}, but the file holds {found:.10g}")


def _text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise SetupError(f"{path} cannot be read: {error.strerror}") from error
    if len(data) > MAX_BYTES:
        raise SetupError(f"{path} is larger than the limit of {MAX_BYTES // 10**6} MB")
    # Other 8-bit encodings can differ from UTF-8 only in comments.
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def _link(line: _Line, toll_factor: float, distance_factor: float) -> dict[str, float]:
    words = line.text.replace(";", " ").split()
    if len(words) < REQUIRED_COLUMNS:
        names = ", ".join(COLUMNS[:REQUIRED_COLUMNS])
        raise line.error(f"a link needs {REQUIRED_COLUMNS} numbers ({names}), not {line.text!r:.40}")
    tail, head = line.node(words[0], COLUMNS[0]), line.node(words[1], COLUMNS[1])
    capacity, length, time, factor, power = map(line.amount, words[2:REQUIRED_COLUMNS], COLUMNS[2:])
    toll = line.amount(words[8], COLUMNS[8]) if len(words) > 8 else 0.0
    if factor == 0 or power == 0:
        # The time does not depend on the flow, and such links often carry a capacity or a power of 0.
        capacity, time, factor, power = capacity or 1.0, time * (1 + factor), 0.0, 1.0
    if capacity == 0:
        raise line.error("the capacity is 0, which leaves the travel time undefined; remove a link that is closed")
    if power < 1:
        raise line.error(f"the power must be 0 or at least 1, not {power:g}")
    return {
        "tail": tail,
        "head": head,
        "free_time": time + distance_factor * length,
        "congestion": time * factor,
        "capacity": capacity,
        "power": power,
        "toll": toll_factor * toll,
    }


def _links(file: _File, toll_factor: float | None, distance_factor: float | None) -> list[dict[str, float]]:
    # Some files name their columns without marking the line as a comment.
    titled = bool(file.body) and re.match(r"init|tail|from", file.body[0].text, re.IGNORECASE) is not None
    lines = file.body[titled:]
    if not lines:
        raise SetupError(f"{file.path} holds no link")
    tolls = file.stated("TOLL FACTOR") if toll_factor is None else toll_factor
    distances = file.stated("DISTANCE FACTOR") if distance_factor is None else distance_factor
    links = [_link(line, tolls, distances) for line in lines]
    # An empty cell would shift the later columns of its line.
    widths = [len(line.text.replace(";", " ").split()) for line in lines]
    widest = max(widths)
    for line, width in zip(lines, widths, strict=True):
        if width < widest:
            raise line.error(
                f"this link has {width} columns, and line {lines[widths.index(widest)].number} has {widest}"
            )
    file.confirm("NUMBER OF LINKS", len(links))
    return links


def _demand(file: _File, nodes: set[float]) -> list[tuple[int, int, float]]:
    trips: dict[tuple[int, int], float] = {}
    origin = None
    for line in file.body:
        text = line.text
        if start := re.match(r"origin[\s:]*([^\s;:]*)[\s;:]*(.*)", text, re.IGNORECASE):
            origin, text = line.node(start[1], "origin"), start[2]
        words = re.findall(r":|[^\s;:]+", text)
        if origin is None:
            raise line.error(f"expected 'Origin' and a node, not {text!r:.40}")
        if len(words) % 3 or set(words[1::3]) - {":"}:
            raise line.error(f"expected entries such as '2 : 100.0;', not {text!r:.40}")
        for node, amount in zip(words[::3], words[2::3], strict=True):
            pair = (origin, line.node(node, "destination"))
            if pair in trips:
                raise line.error(f"the trips from {pair[0]} to {pair[1]} are given twice")
            trips[pair] = line.amount(amount, "number of trips")
            if trips[pair] and pair[0] != pair[1] and (missing := set(pair) - nodes):
                raise line.error(f"trips start or end at node {min(missing)}, which no link touches")
    file.confirm("TOTAL OD FLOW", sum(trips.values()), TOTAL_MISMATCH)
    if not any(amount and pair[0] != pair[1] for pair, amount in trips.items()):
        raise SetupError(f"{file.path} holds no trip from one node to another")
    return [(*pair, amount) for pair, amount in trips.items()]


def read_tntp(
    net: str | PathLike[str],
    trips: str | PathLike[str],
    *,
    toll_factor: float | None = None,
    distance_factor: float | None = None,
) -> Network:
    """Read a network file and its trip table. Links keep the file's order.

    Args:
        toll_factor: The time that a unit of the toll column is worth; the file's `<TOLL FACTOR>` or 0 if left out.
        distance_factor: Likewise for the length column and `<DISTANCE FACTOR>`. It adds to the free time.
    """
    file = _File.read(Path(net))
    links = _links(file, toll_factor, distance_factor)
    columns = {name: [link[name] for link in links] for name in links[0]}
    demand = _demand(_File.read(Path(trips)), {*columns["tail"], *columns["head"]})
    return Network(**columns, demand=demand, first_thru_node=int(file.stated("FIRST THRU NODE")))
