"""The section on tests through scan chains."""

from collections.abc import Iterator
from pathlib import Path

import peers
from bench import Bench
from tables import Table

# Each design's netlist and library, and whether the data has a set-up for it.
DESIGNS = {
    "b15_4ig": ("b15_4ig.v.gz", "b15_cells.lib", True),
    "s5378_sg13g2_scan": ("s5378_sg13g2_scan.v", "sg13g2_typ.lib.gz", True),
    "clock_mix_sky130": ("clock_mix_sky130.v", "sky130hd_tt.lib.gz", False),
}
YARDSTICK = "b15_C"


def chains(bench: Bench) -> Iterator[Table]:
    """`generate` through chains, with and without a set-up, beside Atalanta on the same circuit without cells."""
    folder = bench.data / "designs"
    yardstick = bench.atalanta(YARDSTICK).seconds
    rows: list[list[object]] = []
    for name, (netlist, library, has_setup) in DESIGNS.items():
        design: list[str | Path] = [folder / "netlists" / netlist, "--lib", folder / "lib" / library]
        given: list[str | Path] = ["--setup", folder / "setups" / f"{name}.toml"]
        for label, setup in [(f"{name}, with its set-up", given)] * has_setup + [(f"{name}, inferred", [])]:
            run = bench.run(label, "generate", *design, *setup, "-o", "ours.stil")
            faults = run.summary["faults"]
            counts = [faults["total"], faults["detected"], faults["aborted"] + faults["undetected"]]
            times = [f"{run.seconds:.2f}", f"{run.seconds / yardstick:.2f}"]
            rows.append([label, *counts, run.summary["patterns"], *times])
    header = ["Design", "Faults", "Detected", "Left open", "Patterns", "Seconds", "Times Atalanta's"]
    yield Table("chains", f"generate through chains ({bench.threads} threads)", header, rows, peers.ATALANTA.notes())
