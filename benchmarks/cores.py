"""The sections on real cores: time and size at two efforts, and the work that more processors could not share."""

import re
from collections.abc import Iterator
from statistics import geometric_mean

import peers
from baseline import Pair
from bench import Bench
from measure import Command, RunFailed, megabytes
from tables import Table
from whole_chips import design

CORES = ["ri5cy_scan", "aes_scan", "caravel_scan", "picorv32_scan"]
# The processors for which the serial share is turned into a speed.
MANY_CORES = 32
TASKS = re.compile(r"tasks took (\d+) ns, and the longest (\d+) ns")


def cores(bench: Bench) -> Iterator[Table]:
    """Both efforts through the chains. With a baseline, each is also set against that build's normal effort."""
    rows: list[list[object]] = []
    ratios: list[list[float]] = []
    for name in bench.circuits or CORES:
        normal, fast = (
            bench.run(f"{name}, {effort}", "generate", *design(bench, name), "--effort", effort, "-o", "ours.pat")
            for effort in ["normal", "fast"]
        )
        if normal.summary["faults"] != fast.summary["faults"]:
            raise RunFailed(f"the efforts give {name} different classes")
        cells = [f"{run.summary['patterns']:,} in {run.seconds:.2f}" for run in [normal, fast]]
        rows.append([name, normal.summary["faults"]["detected"], *cells, megabytes(normal)])
        if bench.baseline:
            ratios.append(against_baseline(*bench.pairs[-2:]))
            rows[-1] += [f"{ratio:.2f}" for ratio in ratios[-1]]
    header = ["Design", "Detected", "Normal: patterns, seconds", "Fast", "MB"]
    if bench.baseline:
        header += ["Times faster", "Times the patterns", "Fast: times the patterns", "Times the memory"]
        rows.append(
            ["Mean", "", "", "", "", *(f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True))]
        )
    yield Table("cores", f"generate through the chains ({bench.threads} threads)", header, rows)
    yield large_circuit(bench)


def against_baseline(normal: Pair, fast: Pair) -> list[float]:
    """Speed and patterns against the baseline's normal effort, and the larger ratio of memory at equal effort."""
    patterns = [pair.ours.summary["patterns"] / normal.baseline.summary["patterns"] for pair in [normal, fast]]
    memory = max(pair.ours.peak_bytes / pair.baseline.peak_bytes for pair in [normal, fast])
    return [normal.baseline.seconds / normal.ours.seconds, *patterns, memory]


def large_circuit(bench: Bench) -> Table:
    """Normal effort against Atalanta, on a circuit that needs many patterns."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["b17_C"]:
        ours, theirs = bench.generate(circuit, "normal"), bench.atalanta(circuit)
        seconds = [f"{ours.seconds:.2f} / {theirs.seconds:.2f}", f"{ours.seconds / theirs.seconds:.2f}"]
        rows.append([circuit, f"{ours.summary['patterns']:,} / {theirs.patterns:,}", *seconds])
    header = ["Circuit", "Patterns, ours / Atalanta", "Seconds", "Times Atalanta's"]
    title = f"generate ({bench.threads} threads) / Atalanta (1 thread)"
    return Table("large-set", title, header, rows, peers.ATALANTA.notes())


def serial(bench: Bench) -> Iterator[Table]:
    """The longest chain of dependent tasks, from the finest log of a run on one thread."""
    rows: list[list[object]] = []
    for name in bench.circuits or CORES[:1]:
        words = [bench.binary, "generate", *design(bench, name), "--threads", "1", "-vvv", "-o", "serial.pat"]
        run = bench.runner.run(Command(words, bench.folder, reads_log=True))
        steps = [(int(work) / 1e9, int(longest) / 1e9) for work, longest in TASKS.findall(run.output)]
        if not steps:
            raise RunFailed("the log tells of no tasks")
        outside = run.seconds - sum(work for work, _ in steps)
        chain = outside + sum(longest for _, longest in steps)
        with_many = outside + sum(max(longest, work / MANY_CORES) for work, longest in steps)
        shares = [f"{seconds / run.seconds:.1%}" for seconds in [outside, chain]]
        rows.append([name, f"{run.seconds:.1f}", *shares, f"{run.seconds / with_many:.1f}"])
    header = ["Design", "Seconds", "Outside the tasks", "Longest chain", f"Times faster on {MANY_CORES} cores, at most"]
    yield Table("serial", "generate (1 thread)", header, rows)
