"""The sections on speed and memory."""

import json
import re
import shutil
from collections.abc import Iterator
from statistics import geometric_mean

import peers
from bench import Bench
from measure import Command, Run, RunFailed, megabytes
from tables import Table, sums

GENERATE_CIRCUITS = ["s13207", "s15850", "s35932", "s38417", "s38584", "b14_C", "b15_C", "b17_C", "b20_C"]


def generate(bench: Bench) -> Iterator[Table]:
    """Fast effort against Atalanta."""
    circuits = bench.circuits or GENERATE_CIRCUITS
    rows: list[list[object]] = []
    ratios: list[float] = []
    patterns: list[list[int]] = []
    for circuit in circuits:
        ours, theirs = bench.generate(circuit, "fast"), bench.atalanta(circuit)
        ratios.append(theirs.seconds / ours.seconds)
        patterns.append([ours.summary["patterns"], theirs.patterns])
        rows.append(
            [
                circuit,
                f"{ours.seconds:.3f} / {theirs.seconds:.3f}",
                f"{ratios[-1]:.1f}",
                "{:,} / {:,}".format(*patterns[-1]),
                f"{ours.summary['collapsed']['aborted']:,} / {theirs.aborted:,}",
                f"{megabytes(ours)} / {megabytes(theirs.run) if theirs.run else '-'}",
            ]
        )
    rows.append(["Mean, total", "", f"{geometric_mean(ratios):.1f}", "{:,} / {:,}".format(*sums(patterns)), "", ""])
    header = ["Circuit", "Seconds, ours / Atalanta", "Times faster", "Patterns", "Faults left open", "MB"]
    title = f"generate --effort fast ({bench.threads} threads) / Atalanta (1 thread)"
    yield Table("generate", title, header, rows, peers.ATALANTA.notes())
    if peers.ATALANTA.is_present():
        yield check_atalanta(bench, circuits)


def check_atalanta(bench: Bench, circuits: list[str]) -> Table:
    """Whether this build of Atalanta is a fair peer: within 10% of the reference's patterns and 3 times its time."""
    rows: list[list[object]] = []
    for circuit in circuits:
        here, known = bench.atalanta(circuit), bench.known_atalanta(circuit)
        is_in_time = known.seconds / 3 < here.seconds < known.seconds * 3
        is_sound = is_in_time and abs(here.patterns - known.patterns) <= 0.1 * known.patterns
        figures = [f"{here.seconds:.3f} / {known.seconds}", f"{here.patterns:,} / {known.patterns:,}"]
        rows.append([circuit, *figures, "yes" if is_sound else "NO"])
    return Table("atalanta", "this build of it / the reference", ["Circuit", "Seconds", "Patterns", "Alike"], rows)


def simulate(bench: Bench) -> Iterator[Table]:
    """Against HOPE. Each side draws its own random patterns."""
    present = peers.HOPE.is_present()
    rows: list[list[object]] = []
    ratios: list[float] = []
    for circuit in bench.circuits or list(peers.HOPE_SECONDS):
        if not present and circuit not in peers.HOPE_SECONDS:
            raise RunFailed(f"HOPE is absent, and has no recorded figure for {circuit}")
        ours = bench.run(circuit, "simulate", bench.netlist(circuit), "--random", "10000")
        theirs = bench.peer(peers.HOPE, circuit) if present else None
        seconds = theirs.seconds if theirs else peers.HOPE_SECONDS[circuit]
        detected = f"{peers.figure(theirs.output, 'of detected faults'):,}" if theirs else "-"
        ratios.append(seconds / ours.seconds)
        rows.append(
            [
                circuit,
                f"{ours.seconds:.4f} / {seconds:.3f}",
                f"{ratios[-1]:.0f}",
                f"{ours.summary['collapsed']['detected']:,} / {detected}",
                f"{megabytes(ours)} / {megabytes(theirs) if theirs else '-'}",
            ]
        )
    rows.append(["Mean", "", f"{geometric_mean(ratios):.0f}", "", ""])
    header = ["Circuit", "Seconds, ours / HOPE", "Times faster", "Detected", "MB"]
    title = f"simulate --random 10000 ({bench.threads} threads) / HOPE (1 thread)"
    yield Table("simulate", title, header, rows, peers.HOPE.notes())


def threads(bench: Bench) -> Iterator[Table]:
    """Several threads against one."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["b17_C"]:
        command = ["generate", str(bench.netlist(circuit)), "--effort", "fast", "-o", "ours.pat"]
        jobs = [bench.job(f"{circuit}, --threads {count}", *command, threads=count) for count in [1, bench.threads]]
        one, many = bench.measure(*jobs)
        rows.append([circuit, f"{one.seconds / many.seconds:.1f}"])
    header = ["Circuit", f"Times faster on {bench.threads} threads than on 1"]
    yield Table("threads", "generate --effort fast", header, rows)


def others(bench: Bench) -> Iterator[Table]:
    """Against the SAT-based generators. Their patterns are graded by our simulator."""
    rows: list[list[object]] = []
    for peer in filter(peers.Peer.is_present, [peers.QUAIGH, peers.SAT_ATPG]):
        for circuit in bench.circuits or ["c7552", "s38417"]:
            ours, theirs = bench.generate(circuit, "fast"), bench.peer(peer, circuit)
            patterns = detected = "-"
            written = peer.patterns(bench.cut(circuit))
            if written.exists():
                grading = bench.prepare(bench.binary, "simulate", bench.netlist(circuit), written, "--json")
                graded = json.loads(grading.output)
                patterns, detected = f"{graded['patterns']:,}", f"{graded['collapsed']['detected']:,}"
            rows.append(
                [
                    f"{circuit}, {peer.name}",
                    f"{ours.seconds:.3f} / {theirs.seconds:.2f}",
                    f"{theirs.seconds / ours.seconds:.0f}",
                    f"{ours.summary['patterns']:,} / {patterns}",
                    f"{ours.summary['collapsed']['detected']:,} / {detected}",
                    f"{megabytes(ours)} / {megabytes(theirs)}",
                ]
            )
    header = ["Circuit and peer", "Seconds", "Times faster", "Patterns", "Detected", "MB"]
    title = f"generate --effort fast ({bench.threads} threads) / SAT-based peers (1 thread)"
    yield Table("others", title, header, rows, [] if rows else ["quaigh and sat_atpg were absent from this run."])


def reading(bench: Bench) -> Iterator[Table]:
    """`check` against Yosys, and on a netlist ten times as large."""
    one = bench.unpack("designs/netlists/caravel_housekeeping.v.gz", "one.v")
    library = bench.unpack("designs/lib/sky130hd_tt.lib.gz", "cells.lib")
    ten = bench.folder / "ten.v"
    # Ten modules of their own, so that every copy is parsed.
    with ten.open("w") as target:
        for n in range(10):
            with one.open() as source:
                target.write(re.sub(r"module \w+", f"\nmodule copy{n}", source.readline()))
                shutil.copyfileobj(source, target)
        target.write(f"\nmodule top; {''.join(f'copy{n} u{n} ();' for n in range(10))} endmodule\n")
    labels = ["`check`", "`check`, ten times as large", "Yosys"]
    jobs = [bench.job(labels[0], "check", one, "--lib", library), bench.job(labels[1], "check", ten, "--lib", library)]
    runs: list[Run] = [*bench.measure(*jobs)]
    if shutil.which("yosys"):
        script = "read_liberty -lib cells.lib; read_verilog one.v"
        runs += bench.runner.repeat([Command(["yosys", "-q", "-p", script], bench.folder)])
    rows = [
        [label, f"{run.seconds:.3f}", f"{run.seconds / runs[0].seconds:.1f}", megabytes(run)]
        for label, run in zip(labels, runs, strict=False)
    ]
    title = "caravel_housekeeping and its library, unpacked"
    yield Table("reading", title, ["Run", "Seconds", "Times as long", "MB"], rows)
