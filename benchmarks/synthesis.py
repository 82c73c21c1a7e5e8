"""The sections on redundancy, certificates and optimization."""

from collections.abc import Iterator

import peers
from bench import Bench
from tables import Table, sums


def lines(bench: Bench) -> Iterator[Table]:
    """The size of `optimize`'s results, against those of Zhu and others, and ABC's."""
    reference = bench.reference("optimization.tsv")
    circuits = [name for name in bench.circuits or reference if name in reference]
    counts: list[list[int]] = []
    factoring_seconds = all_seconds = 0.0
    redundant = 0
    for circuit in circuits:
        command = ["optimize", str(bench.data / f"circuits/lgsynth91/{circuit}.blif"), "-o", "o.bench"]
        factored = bench.run(f"{circuit}, factor,substitute", *command, "--passes", "factor,substitute")
        best = bench.run(f"{circuit}, all passes", *command)
        zhu, abc = (int(reference[circuit][column]) for column in ["paper_lines_after", "abc_lines"])
        before, after = best.summary["lines_before"], best.summary["lines_after"]
        counts.append([before, factored.summary["lines_after"], zhu, after, abc])
        factoring_seconds += factored.seconds
        all_seconds += best.seconds
        redundant += best.summary["undetectable_after"]
    rows = [[name, *row] for name, row in zip([*circuits, "Total"], [*counts, sums(counts)], strict=True)]
    rows.append(["Seconds", "", f"{factoring_seconds:.1f}", "", f"{all_seconds:.1f}", ""])
    header = ["Circuit", "Lines", "`factor,substitute`", "Zhu and others", "All passes", "ABC"]
    yield Table("lines", "optimize", header, rows, [f"All passes together leave {redundant} redundant faults."])


def redundancy(bench: Bench) -> Iterator[Table]:
    """Removing all redundancy, and proving and checking it, against Atalanta's time for a test set."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["c7552", "s9234", "s38584", "b15_C"]:
        netlist = bench.netlist(circuit)
        removal = bench.run(f"{circuit}, optimize", "optimize", netlist, "--passes", "redundancy", "-o", "o.bench")
        proof = bench.run(f"{circuit}, redundant", "redundant", netlist, "--proofs", "proofs", fills="proofs")
        check = bench.run(f"{circuit}, verify", "verify", netlist, "--proofs", "proofs")
        yardstick = bench.atalanta(circuit).seconds
        times = [f"{time:.3f} ({time / yardstick:.2f})" for time in [removal.seconds, proof.seconds + check.seconds]]
        size = sum(file.stat().st_size for file in bench.written("proofs").iterdir())
        rows.append([circuit, *times, f"{size / 1e6:.0f}"])
    header = ["Circuit", "`optimize --passes redundancy`", "`redundant --proofs`, then `verify`", "Certificates, MB"]
    title = f"seconds ({bench.threads} threads), and times as long as Atalanta (1 thread)"
    yield Table("redundancy", title, header, rows, peers.ATALANTA.notes())
