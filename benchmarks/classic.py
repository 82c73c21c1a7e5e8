"""The sections on the classic engines."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from statistics import fmean

import peers
from baseline import Summary
from bench import Bench
from tables import Table

ENGINES = ["split", "d9", "d5", "fan", "podem", "sat"]
# From Tables II and III of Cheng, "SPLIT Circuit Model for Test Generation": the faults that SPLIT aborted, and the
# percent of the faults that SPLIT and PODEM settled.
CHENG = {
    "c432": (7, "98.66, 98.84"),
    "c499": (0, "100.00, 91.78"),
    "c880": (0, "100.00, 100.00"),
    "c1355": (128, "91.87, 98.01"),
    "c1908": (82, "95.64, 93.13"),
    "c2670": (43, "98.43, 93.78"),
    "c3540": (62, "98.19, 89.70"),
    "c5315": (0, "100.00, 99.15"),
    "c6288": (231, "97.02, 91.82"),
    "c7552": (245, "96.75, 97.48"),
}
CHENG_MEANS = "97.66, 95.37"
ISCAS85 = list(CHENG)


def summarize_comparison(output: str) -> Summary:
    """The summary of `compare`, with the collapsed faults of all its runs added up as `faults`."""
    runs = json.loads(output)["runs"]
    return {"runs": runs, "faults": sum((Counter(run["collapsed"]) for run in runs), Counter())}


def engines(bench: Bench) -> Iterator[Table]:
    """Cheng's experiment: every collapsed fault is searched for, and none is dropped by simulation."""
    circuits = bench.circuits or ISCAS85
    runs: dict[tuple[str, str], Summary] = {}
    for engine in ENGINES:
        options = ["--engines", engine, "--no-random", "--no-drop", "--backtracks", "1000"]
        job = bench.job(engine, "compare", *map(bench.netlist, circuits), *options, threads=1)
        [result] = bench.measure(replace(job, summarize=summarize_comparison))
        runs |= {(run["circuit"]["name"], engine): run for run in result.summary["runs"]}
    published = {circuit: CHENG.get(circuit, ("-", "-")) for circuit in circuits}

    rows: list[list[object]] = []
    for circuit in circuits:
        run = runs[circuit, "split"]
        counts = [run["collapsed"][name] for name in ["total", "detected", "redundant", "aborted"]]
        rows.append([circuit, *counts, run["backtracks"], f"{run['seconds']:.3f}", published[circuit][0]])
    header = ["Circuit", "Faults", "Detected", "Redundant", "Aborted", "Backtracks", "Seconds", "Aborted by Cheng"]
    yield Table("split", "the D-algorithm with SPLIT (1 thread)", header, rows)

    def figures(circuit: str, engine: str) -> tuple[float, float]:
        run = runs[circuit, engine]
        faults = run["collapsed"]["total"]
        return 100 - 100 * run["collapsed"]["aborted"] / faults, 1e6 * run["seconds"] / faults

    def cells(row: list[tuple[float, float]]) -> list[str]:
        return [f"{share:.2f} / {time:,.0f}" for share, time in row]

    table = {circuit: [figures(circuit, engine) for engine in ENGINES] for circuit in circuits}
    columns = zip(*table.values(), strict=True)
    means = [(fmean(share for share, _ in column), fmean(time for _, time in column)) for column in columns]
    seconds = [sum(runs[circuit, engine]["seconds"] for circuit in circuits) for engine in ENGINES]
    rows = [[circuit, *cells(row), published[circuit][1]] for circuit, row in table.items()]
    rows.append(["Mean", *cells(means), CHENG_MEANS if circuits == ISCAS85 else "-"])
    rows.append(["Seconds", *(f"{time:.1f}" for time in seconds), ""])
    header = ["Circuit", *ENGINES, "Cheng's SPLIT, PODEM"]
    yield Table("engines", "percent of the faults settled / microseconds a fault (1 thread)", header, rows)


def fan(bench: Bench) -> Iterator[Table]:
    """Our FAN against Atalanta, which is FAN too."""
    ours: list[tuple[float, int]] = []
    theirs: list[tuple[float, int]] = []
    for circuit in bench.circuits or ISCAS85:
        options = ["--engine", "fan", "--effort", "fast", "-o", "ours.pat"]
        run = bench.run(circuit, "generate", bench.netlist(circuit), *options, threads=1)
        atalanta = bench.atalanta(circuit)
        ours.append((run.seconds, run.summary["collapsed"]["aborted"]))
        theirs.append((atalanta.seconds, atalanta.aborted))
    rows = [
        [name, f"{sum(seconds for seconds, _ in runs):.3f}", sum(aborted for _, aborted in runs)]
        for name, runs in [("`generate --engine fan --effort fast`", ours), ("Atalanta", theirs)]
    ]
    title = "totals over the circuits (1 thread each)"
    yield Table("fan", title, ["Program", "Seconds", "Aborted"], rows, peers.ATALANTA.notes())
