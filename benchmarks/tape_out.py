"""The section on scan insertion for chips whose pins are fixed."""

from collections.abc import Iterator
from dataclasses import replace

from bench import Bench
from measure import RunFailed
from tables import Table
from whole_chips import design

SHARED_PINS = ["--no-new-ports", "--hold", "ena=1"]
OPTIONS = {"soc_chip": ["--scan-in", "op_PAD[0]", "--scan-out", "cnt_PAD[0]"]}
CHIPS = ["soc_core", "soc_chip", "caravel_housekeeping"]


def tapeout(bench: Bench) -> Iterator[Table]:
    """Coverage and area after `insert-scan`, with no set-up file."""
    bench = replace(bench, baseline=None)
    projects = sorted(path.name.partition(".")[0] for path in (bench.data / "designs/tinytapeout").glob("tt_um_*"))
    rows: list[list[object]] = []
    notes: list[str] = []
    for name in [*projects, *CHIPS]:
        if bench.circuits and name not in bench.circuits:
            continue
        netlist, *libraries = design(bench, name)
        try:
            options = SHARED_PINS if name in projects else OPTIONS.get(name, [])
            made = bench.run(f"{name}, insert-scan", "insert-scan", netlist, *libraries, *options, "-o", "s.v").summary
        except RunFailed as failure:
            if "free a pin in the design" not in str(failure):
                raise
            notes.append(f"{name} is refused, since it has no pin that can rest.")
            continue
        tested = bench.run(f"{name}, generate", "generate", "s.v", *libraries).summary
        growth = f"{made['area_after'] / made['area_before'] - 1:.1%}"
        counts = [made["scan_cells"] + made["multiplexers"], len(made["added_ports"]), len(made["resting"])]
        rows.append([name, *counts, growth, f"{tested['test_coverage']:.2f}%"])
    header = ["Design", "Scanned", "New ports", "Resting pins", "Area added", "Test coverage"]
    yield Table("tapeout", "insert-scan on fixed pins, then generate", header, rows, notes)
