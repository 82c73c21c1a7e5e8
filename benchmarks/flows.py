"""The sections on scan insertion, the drop-in commands and the report."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import peers
from bench import Bench, Job
from measure import RunFailed
from tables import Table

LIBRARIES = ["sky130hd_tt", "sg13g2_typ"]
MAPPING = "read_verilog plain.v; proc; techmap; dfflibmap -liberty kit.lib; abc -liberty kit.lib; opt_clean -purge"
# quaigh's seconds and patterns on a 2-core AMD EPYC, which stand in when it is absent.
QUAIGH = {"c7552": (3.0, 287), "s38417": (31.0, 1617)}


def insertion(bench: Bench) -> Iterator[Table]:
    """Coverage after `insert-scan`, with no set-up file."""
    netlists = bench.data / "designs/netlists"
    rows: list[list[object]] = []
    notes: list[str] = []
    designs: list[tuple[str, Path | None, str]] = [("gcd_sky130hd", netlists / "gcd_sky130hd.v", LIBRARIES[0])]
    if shutil.which("yosys"):
        bench.prepare(bench.binary, "convert", bench.netlist("s13207"), "-o", "plain.v")
        designs += [(f"s13207 on {library}", None, library) for library in LIBRARIES]
    else:
        notes.append("Yosys was absent from this run, so s13207 is left out.")
    for label, netlist, library in designs:
        kit = bench.unpack(f"designs/lib/{library}.lib.gz", "kit.lib")
        if netlist is None:
            bench.prepare("yosys", "-q", "-p", f"{MAPPING}; write_verilog -noattr mapped.v")
            netlist = bench.folder / "mapped.v"
        run = bench.run(f"{label}, insert-scan", "insert-scan", netlist, "--lib", kit, "--chains", "4", "-o", "s.v")
        made = run.summary
        tested = bench.run(f"{label}, generate", "generate", "s.v", "--lib", kit, "--effort", "fast").summary
        cells = [made["scan_cells"] + made["multiplexers"], tested["faults"]["untestable"]]
        rows.append([label, *cells, f"{tested['test_coverage']:.2f}%", f"{run.seconds:.2f}"])
    header = ["Design", "Scanned", "Untestable", "Test coverage", "Seconds"]
    yield Table("insertion", "insert-scan, then generate", header, rows, notes)


def kept_patterns(log: str) -> int:
    """The size of the test set, from a log in quaigh's layout."""
    return int(re.findall(r"Kept (\d+)", log)[-1])


def compat(bench: Bench) -> Iterator[Table]:
    """`compat quaigh atpg` against quaigh itself."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or QUAIGH:
        arguments = ["compat", "quaigh", *peers.QUAIGH.arguments(str(bench.cut(circuit)), "ours.test")]
        [ours] = bench.measure(Job(circuit, arguments, lambda log: {"patterns": kept_patterns(log)}))
        if peers.QUAIGH.is_present():
            theirs = bench.peer(peers.QUAIGH, circuit)
            seconds, patterns = theirs.seconds, kept_patterns(theirs.output)
        elif circuit in QUAIGH:
            seconds, patterns = QUAIGH[circuit]
        else:
            raise RunFailed(f"quaigh is absent, and has no recorded figure for {circuit}")
        times = [f"{ours.seconds:.3f} / {seconds:.2f}", f"{seconds / ours.seconds:.0f}"]
        rows.append([circuit, *times, f"{ours.summary['patterns']:,} / {patterns:,}"])
    header = ["Circuit", "Seconds, ours / quaigh", "Times faster", "Patterns"]
    yield Table("compat", "compat quaigh atpg (all cores) / quaigh", header, rows, peers.QUAIGH.notes())


def report(bench: Bench) -> Iterator[Table]:
    """The size of the report, after `generate` and with no fault detected."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["b18_opt_C"]:
        for label, command, options in [
            (f"{circuit}, after `generate`", "generate", ["--effort", "fast", "-o", "ours.pat"]),
            (f"{circuit}, with no fault detected", "simulate", ["--random", "0"]),
        ]:
            run = bench.run(label, command, bench.netlist(circuit), *options, "--report", "r.html")
            listed = run.summary["faults"]["total"] - run.summary["faults"]["detected"]
            rows.append([label, listed, f"{bench.written('r.html').stat().st_size / 1e6:.2f}"])
    yield Table("report", "the size of the HTML report", ["Run", "Faults listed", "MB"], rows)
