"""Large designs made of copies, and the sections on scale, hard arithmetic and shards."""

import re
from collections.abc import Iterator
from pathlib import Path

from baseline import Result
from bench import Bench
from measure import megabytes
from tables import Table

ARITHMETIC = ["adder", "arbiter", "bar", "i2c", "max", "multiplier", "sin", "div", "sqrt", "log2", "hyp"]
# Long enough for hyp, the slowest circuit that finishes.
ARITHMETIC_SECONDS = 360
NAME = re.compile(r"[^\s(),=]+(?=\s*[,)=])")


def write_copies(source: Path, target: Path, count: int, connected: bool) -> None:
    """Write copies of a `.bench` circuit. If connected, every fourth input is XORed with an earlier copy's output."""
    lines = [line for raw in source.read_text().splitlines() if (line := raw.partition("#")[0].strip())]
    outputs = [NAME.findall(line)[0] for line in lines if line.startswith("OUTPUT")]
    with target.open("w") as out:
        for copy in range(count):
            for number, line in enumerate(lines):
                renamed = NAME.sub(rf"c{copy}_\g<0>", line)
                if connected and copy > 0 and line.startswith("INPUT") and number % 4 == 0:
                    net, earlier = NAME.findall(renamed)[0], f"c{copy - 1}_{outputs[number // 4 % len(outputs)]}"
                    renamed = f"INPUT({net}_port)\n{net} = XOR({net}_port, {earlier})"
                print(renamed, file=out)


def copies(bench: Bench, circuit: str, effort: str, kinds: list[tuple[int, bool]]) -> Iterator[list[object]]:
    """One circuit, and then each number of copies of it, connected or not."""
    original, design = bench.folder / "one.bench", bench.folder / "copies.bench"
    bench.prepare(bench.binary, "convert", bench.netlist(circuit), "-o", original)
    one: Result | None = None
    for count, connected in [(1, False), *kinds]:
        write_copies(original, design, count, connected)
        label = f"{count}{' connected' * connected} copies of " * (count > 1) + f"{circuit}, {effort} effort"
        run = bench.run(label, "generate", design, "--effort", effort)
        one = one or run
        time = [f"{run.seconds:.2f}", f"{run.seconds / one.seconds:.1f}"]
        memory = [megabytes(run), f"{run.peak_bytes / one.peak_bytes:.1f}"]
        summary = run.summary
        yield [label, summary["circuit"]["gates"], *time, *memory, summary["patterns"], summary["faults"]["aborted"]]


def scale(bench: Bench) -> Iterator[Table]:
    """Many copies against one."""
    ten, joined, million = (10, False), (10, True), (46, True)
    plans = [(circuit, "fast", [ten, joined]) for circuit in bench.circuits or []] or [
        ("b18_opt_C", "fast", [ten]),
        ("s38417", "fast", [ten, joined, million]),
        ("s38417", "normal", [ten]),
    ]
    header = ["Design", "Gates", "Seconds", "Times", "MB", "Times", "Patterns", "Aborted"]
    rows = [row for plan in plans for row in copies(bench, *plan)]
    yield Table("scale", f"generate on copies of a circuit ({bench.threads} threads)", header, rows)


def arithmetic(bench: Bench) -> Iterator[Table]:
    """The EPFL circuits at fast effort, within a time limit."""
    limit = bench.limit(ARITHMETIC_SECONDS)
    rows: list[list[object]] = []
    notes: list[str] = []
    for circuit in bench.circuits or ARITHMETIC:
        netlist = bench.netlist(circuit) if circuit not in ARITHMETIC else bench.data / f"circuits/epfl/{circuit}.aig"
        run = bench.run(circuit, "generate", netlist, "--effort", "fast", *limit)
        faults = run.summary["collapsed"]
        left = faults["aborted"] + faults["undetected"]
        rows.append([circuit, faults["total"], left, f"{run.summary['efficiency']:.2f}%", f"{run.seconds:.1f}"])
        if run.is_cut_short():
            notes.append(f"A time limit of {limit[1]} seconds ended the run on {circuit}.")
    header = ["Circuit", "Faults", "Left open", "Efficiency", "Seconds"]
    yield Table("arithmetic", f"generate --effort fast ({bench.threads} threads)", header, rows, notes)


def shards(bench: Bench) -> Iterator[Table]:
    """Four shards, one after another, and their merge against one run."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["b17_C"]:
        netlist = bench.netlist(circuit)
        whole = bench.generate(circuit, "normal")
        parts: list[Result] = []
        for k in "1234":
            options = ["--shard", f"{k}/4", "-o", f"{k}.pat", "--faults", f"{k}.tsv"]
            parts.append(bench.run(f"{circuit}, shard {k}", "generate", netlist, *options))
        files = [*(f"{k}.pat" for k in "1234"), "--classes", *(f"{k}.tsv" for k in "1234")]
        merged = bench.run(f"{circuit}, merge", "merge", netlist, *files)
        classes = "the same" if whole.summary["faults"] == merged.summary["faults"] else "DIFFERENT"
        patterns = f"{merged.summary['patterns']:,} / {whole.summary['patterns']:,}"
        seconds = [whole.seconds, max(part.seconds for part in parts), merged.seconds]
        rows.append([circuit, classes, patterns, *(f"{time:.1f}" for time in seconds)])
    header = ["Circuit", "Classes", "Patterns, merged / one run", "Seconds, one run", "Slowest shard", "Merge"]
    yield Table("shards", f"four shards ({bench.threads} threads each)", header, rows)
