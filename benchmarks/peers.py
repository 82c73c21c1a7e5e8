"""How each peer is called, and how its result is read. All are taken from PATH and use one thread."""

import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from measure import RunFailed


@dataclass(frozen=True)
class Peer:
    """Another tool. `arguments` gives its command line for a netlist and the pattern file to write."""

    name: str
    arguments: Callable[[str, str], list[str]]

    @property
    def program(self) -> str:
        """Its name on PATH."""
        return self.name.lower()

    def is_present(self) -> bool:
        """Whether it is on PATH."""
        return shutil.which(self.program) is not None

    def patterns(self, netlist: Path) -> Path:
        """Where it writes its patterns for a netlist, if it writes any."""
        return netlist.with_name(f"{netlist.stem}_{self.program}.test")

    def command(self, netlist: Path) -> list[str]:
        """Its command line, for a netlist in the folder where it runs."""
        return [self.program, *self.arguments(netlist.name, self.patterns(netlist).name)]

    def notes(self) -> list[str]:
        """What a table must say if recorded figures stand in for a run of this peer."""
        absent = f"{self.name} was absent from this run. Its figures are recorded ones, from another machine."
        return [] if self.is_present() else [absent]


ATALANTA = Peer("Atalanta", lambda netlist, patterns: ["-s", "1", "-t", patterns, netlist])
HOPE = Peer("HOPE", lambda netlist, _: ["-s", "1", "-r", "10000", netlist])
QUAIGH = Peer("quaigh", lambda netlist, patterns: ["atpg", netlist, "-o", patterns])
SAT_ATPG = Peer("sat_atpg", lambda netlist, _: [netlist])
ALL = [ATALANTA, HOPE, QUAIGH, SAT_ATPG]

# HOPE's seconds on a 2-core AMD EPYC, which stand in when it is absent.
HOPE_SECONDS = {"c7552": 0.67, "s38417": 3.9, "b17_C": 21.6}


def figure(report: str, label: str) -> int:
    """The number after a label in the report of Atalanta or HOPE, whose exit status tells nothing."""
    found = re.search(rf"{label}\s*:\s*(\d+)", report)
    if found is None:
        raise RunFailed(f"the peer's report has no '{label}'")
    return int(found[1])


def cut_flip_flops(source: Path, folder: Path) -> Path:
    """Copy a netlist as the peers need it: a comment first, and each flip-flop as two ports."""
    inputs: list[str] = []
    outputs: list[str] = []
    gates: list[str] = []
    flip_flops: list[tuple[str, str]] = []
    for raw in source.read_text().splitlines():
        line = raw.partition("#")[0].strip()
        if port := re.fullmatch(r"(INPUT|OUTPUT)\s*\((.*)\)", line):
            (inputs if port[1] == "INPUT" else outputs).append(port[2].strip())
        elif flip_flop := re.fullmatch(r"(\S+)\s*=\s*DFF\s*\((.*)\)", line):
            flip_flops.append((flip_flop[1], flip_flop[2].strip()))
        elif line:
            gates.append(line)
    ports = [f"INPUT({net})" for net in inputs + [state for state, _ in flip_flops]]
    ports += [f"OUTPUT({net})" for net in dict.fromkeys(outputs + [data for _, data in flip_flops])]
    target = folder / source.name
    target.write_text("\n".join([f"# {source.stem}", *ports, *gates, ""]))
    return target
