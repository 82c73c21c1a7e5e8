"""The sections on redundancy, certificates and optimization."""

import json
import shutil
from pathlib import Path

import peers
from bench import Bench, print_table, read_table


def lines(bench: Bench) -> None:
    """The size of `optimize`'s results, against the paper's and ABC's."""
    reference = read_table(bench.data / "reference/optimization.tsv")
    rows: list[list[object]] = []
    totals = [0] * 6
    seconds = [0.0, 0.0]
    for circuit in [name for name in bench.circuits or reference if name in reference]:
        netlist = bench.data / f"circuits/lgsynth91/{circuit}.blif"
        command: list[str | Path] = [bench.binary, "optimize", netlist, "-o", "o.bench", "--json"]
        runs = [bench.runner.run([*command, *passes]) for passes in [["--passes", "factor,substitute"], []]]
        factored, best = (json.loads(run.output) for run in runs)
        known = [int(reference[circuit][column]) for column in ["paper_lines_after", "abc_lines"]]
        figures = [best["lines_before"], factored["lines_after"], known[0], best["lines_after"], known[1]]
        figures.append(best["undetectable_after"])
        totals = [total + figure for total, figure in zip(totals, figures, strict=True)]
        seconds = [total + run.seconds for total, run in zip(seconds, runs, strict=True)]
        rows.append([circuit, *figures])
    rows += [["total", *totals], ["seconds", "", f"{seconds[0]:.1f}", "", f"{seconds[1]:.1f}", "", ""]]
    header = ["Circuit", "Lines", "`factor,substitute`", "The paper", "All passes", "ABC", "Redundant faults left"]
    print_table("optimize", header, rows)


def redundancy(bench: Bench) -> None:
    """Removing all redundancy, and proving and checking it, against Atalanta's time for a test set."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["c7552", "s9234", "s38584", "b15_C"]:
        times: list[list[float]] = []
        for _ in range(bench.rounds):
            shutil.rmtree(bench.runner.folder / "proofs", ignore_errors=True)
            removal = bench.runner.run(bench.ours("optimize", circuit, "--passes", "redundancy", "-o", "o.bench"))
            proofs = [
                bench.runner.run(bench.ours(step, circuit, "--proofs", "proofs")) for step in ["redundant", "verify"]
            ]
            times.append([bench.atalanta_seconds(circuit), removal.seconds, sum(run.seconds for run in proofs)])
        theirs, *ours = (sorted(column)[bench.rounds // 2] for column in zip(*times, strict=True))
        rows.append([circuit, f"{theirs:.3f}", *(f"{own:.3f} ({own / theirs:.2f})" for own in ours)])
    header = ["Circuit", "Atalanta, seconds", "`optimize --passes redundancy`", "`redundant --proofs`, then `verify`"]
    print_table(f"Redundancy ({bench.threads} threads), and times as long as Atalanta (1 thread)", header, rows)
    if not peers.ATALANTA.is_present():
        print("Atalanta is absent: its figures are the reference's, from another machine.")
