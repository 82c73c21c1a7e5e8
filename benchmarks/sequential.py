"""The sections on tests without scan, and on power."""

from collections.abc import Iterator
from pathlib import Path

import peers
from bench import Bench
from measure import Command
from tables import Table, sums

# A safety net: budgets of work end all of these runs sooner.
LIMIT_SECONDS = 120


def sequences(bench: Bench) -> Iterator[Table]:
    """Coverage from the unknown state, and transitions after `low-power`, beside Dimopoulos and Linardis's."""
    published = bench.reference("sequential.tsv")
    limit = bench.limit(LIMIT_SECONDS)
    rows: list[list[object]] = []
    transitions: list[list[int]] = []
    for circuit in bench.circuits or published:
        netlist = bench.netlist(circuit)
        first = bench.run(f"{circuit}, generate", "generate", netlist, "--scan", "none", "-o", "ours.pat", *limit)
        second = bench.run(f"{circuit}, low-power", "low-power", netlist, "ours.pat", "-o", "low.pat", *limit)
        classes, lowered = first.summary["collapsed"], second.summary
        known = {key: int(published.get(circuit, {}).get(key, 0)) for key in ["detected", "transitions"]}
        transitions.append([lowered["transitions_before"], lowered["transitions"], known["transitions"]])
        detected = f"{lowered['collapsed']['detected']:,} / {known['detected']:,}"
        proved = classes["redundant"] + classes["untestable"]
        seconds = f"{first.seconds:.1f} + {second.seconds:.1f}"
        rows.append([circuit, detected, proved, classes["aborted"], *transitions[-1], seconds])
    rows.append(["Total", "", "", "", *sums(transitions), ""])
    header = ["Circuit", "Detected, ours / published", "No test", "Aborted"]
    header += ["Transitions", "After `low-power`", "Published", "Seconds"]
    yield Table("sequences", f"generate --scan none, then low-power ({bench.threads} threads)", header, rows)


def cycles(bench: Bench) -> Iterator[Table]:
    """Sequential simulation against HOPE. Each side draws its own random cycles."""
    rows: list[list[object]] = []
    for circuit in bench.circuits or ["s5378", "s35932"]:
        ours = bench.run(circuit, "simulate", bench.netlist(circuit), "--scan", "none", "--random", "10000")
        seconds, ratio, detected = "-", "-", "-"
        if peers.HOPE.is_present():
            copy = bench.folder / "whole.bench"
            copy.write_text(f"# {circuit}\n{bench.netlist(circuit).read_text()}")
            # On a circuit with flip-flops HOPE's exit status is arbitrary, so only its report counts.
            [theirs] = bench.runner.repeat([Command(peers.HOPE.command(copy), bench.folder, checks_status=False)])
            seconds, ratio = f"{theirs.seconds:.2f}", f"{theirs.seconds / ours.seconds:.1f}"
            detected = f"{peers.figure(theirs.output, 'of detected faults'):,}"
        found = ours.summary["collapsed"]["detected"]
        rows.append([circuit, f"{ours.seconds:.3f} / {seconds}", ratio, f"{found:,} / {detected}"])
    title = f"simulate --scan none --random 10000 ({bench.threads} threads) / HOPE (1 thread)"
    notes = [] if peers.HOPE.is_present() else ["HOPE was absent from this run."]
    yield Table("cycles", title, ["Circuit", "Seconds, ours / HOPE", "Times faster", "Detected"], rows, notes)


def power(bench: Bench) -> Iterator[Table]:
    """`low-power` on patterns with random fill, through a real chain."""
    folder = bench.data / "designs"
    design: list[str | Path] = [folder / "netlists/b15_4ig.v.gz", "--lib", folder / "lib/b15_cells.lib"]
    design += ["--setup", folder / "setups/b15_4ig.toml", *bench.limit(LIMIT_SECONDS)]
    bench.run("b15_4ig, generate", "generate", *design, "-o", "ours.pat")
    run = bench.run("b15_4ig, low-power", "low-power", *design, "ours.pat", "-o", "low.pat")
    rows: list[list[object]] = []
    for kind in ["shift", "capture"]:
        old, new = run.summary[f"{kind}_before"], run.summary[kind]
        both = [f"{old[key]:,} / {new[key]:,}" for key in ["total", "average", "peak"]]
        # The limit may have left no pattern, and so no transition.
        rows.append([kind, *both, f"{100 - 100 * new['total'] / old['total']:.0f}%" if old["total"] else "-"])
    header = ["Cycles", "Transitions, before / after", "Average", "Peak", "Fewer"]
    yield Table("power", "low-power on b15_4ig", header, rows, [f"`low-power` takes {run.seconds:.0f} s."])
