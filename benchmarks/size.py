"""The sections on the size of test sets."""

from collections.abc import Iterator

import peers
from baseline import Result
from bench import Bench
from measure import megabytes
from tables import Table, sums

# The time that max effort gets for each circuit. Its own budget of work would last for minutes.
MAX_EFFORT_SECONDS = 20
LARGE_MAX_EFFORT_SECONDS = 120


def sets(bench: Bench) -> Iterator[Table]:
    """Normal effort against Atalanta, and `compact` on Atalanta's own sets."""
    circuits = bench.circuits or list(bench.reference("compact-sets.tsv"))
    counts: list[list[int]] = []
    our_seconds = their_seconds = 0.0
    for circuit in circuits:
        ours, theirs = bench.generate(circuit, "normal"), bench.atalanta(circuit)
        our_seconds += ours.seconds
        their_seconds += theirs.seconds
        counts.append([ours.summary["patterns"], theirs.patterns])
        if theirs.run:
            cut = bench.cut(circuit)
            compacted = bench.run(f"{circuit}, compact", "compact", cut, peers.ATALANTA.patterns(cut))
            counts[-1].append(compacted.summary["patterns"])
    rows = [[name, *row] for name, row in zip([*circuits, "Total"], [*counts, sums(counts)], strict=True)]
    header = ["Circuit", "Normal effort", "Atalanta", "Atalanta's after `compact`"][: len(rows[0])]
    notes = [f"Normal effort takes {our_seconds:.1f} s for all of them, and Atalanta {their_seconds:.1f} s."]
    notes[0] += f" That is {our_seconds / their_seconds:.2f} times its time."
    title = f"patterns of generate ({bench.threads} threads) and of Atalanta (1 thread)"
    yield Table("sets", title, header, rows, notes + peers.ATALANTA.notes())


def minimum(bench: Bench) -> Iterator[Table]:
    """Max effort and `relax`, against the sets of Miyase and others."""
    published = bench.reference("compact-sets.tsv")
    limit = bench.limit(MAX_EFFORT_SECONDS)
    runs: list[Result] = []
    rows: list[list[object]] = []
    counts: list[list[int]] = []
    for circuit in bench.circuits or published:
        netlist = bench.netlist(circuit)
        runs.append(bench.run(f"{circuit}, generate", "generate", netlist, "--effort", "max", *limit, "-o", "m.pat"))
        summary = runs[-1].summary
        bits = bench.run(f"{circuit}, relax", "relax", netlist, "m.pat").summary["specified_bits"]
        known = [int(published.get(circuit, {}).get(column, 0)) for column in ["patterns", "specified_bits"]]
        # A run that the limit ends before it has a whole set proves no bound.
        bound, is_minimal = summary.get("lower_bound", 0), summary.get("minimal", False)
        counts.append([summary["patterns"], bound, known[0], bits, known[1]])
        rows.append([circuit, f"{summary['patterns']:,}{' *' * is_minimal}", *counts[-1][1:]])
    rows.append(["Total", *sums(counts)])
    header = ["Circuit", "Max effort", "Lower bound", "Published patterns", "Specified bits", "Published bits"]
    notes = [f"No run at max effort needs more than {megabytes(max(runs, key=lambda run: run.peak_bytes))} MB."]
    yield Table("minimum", f"generate --effort max {' '.join(limit)}, then relax", header, rows, notes)
    yield large_minimum(bench)


def large_minimum(bench: Bench) -> Table:
    """Max effort on a circuit whose lower bound takes longer."""
    limit = bench.limit(LARGE_MAX_EFFORT_SECONDS)
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["b17_C"]:
        summary = bench.run(f"{circuit}, large", "generate", bench.netlist(circuit), "--effort", "max", *limit).summary
        rows.append([circuit, summary["patterns"], summary.get("lower_bound", 0)])
    header = ["Circuit", "Max effort", "Lower bound"]
    return Table("large-minimum", f"generate --effort max {' '.join(limit)}", header, rows)
