"""The sections on transition faults, on storage off the chains, and on chips that have no scan."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from bench import Bench
from tables import Table

SKY130 = ["sky130hd_tt.lib.gz"]
SG13G2 = ["sg13g2_typ.lib.gz"]

# Each design's libraries. Any other name is that of a circuit without cells.
NETLISTS = {
    "b15_2ig.v.gz": ["b15_cells.lib"],
    "ri5cy_scan.v.gz": ["ri5cy_cells.lib"],
    "picorv32_scan.v.gz": SKY130,
    "aes_scan.v.gz": SG13G2,
    "caravel_scan.v.gz": SKY130,
    "soc_core.v": [*SG13G2, "sg13g2_sram_256x8.lib.gz"],
    "soc_chip.v": [*SG13G2, "sg13g2_sram_256x8.lib.gz", "sg13g2_io.lib.gz"],
    "caravel_housekeeping.v.gz": SKY130,
}

# The options under which TetraMAX made its transition test, the faults that it detects by simulation, and its patterns.
TETRAMAX = {
    "b15_2ig": (["--fast-ports"], 48_772, 1_147),
    "ri5cy_scan": (["--fast-ports", "--launch", "any"], 254_725, 4_989),
}
SETUPS = {"ri5cy_scan": "ri5cy.toml"}
# What keeps `insert-scan` from repairing a design whose resets must still be bypassed.
UNREPAIRED = {"soc_core": ["--no-scan", "ram", "--no-scan", "r.w*.l"]}

# Seconds. No run through chains comes near the first.
GENEROUS_LIMIT = 800
NO_SCAN_LIMIT = 120


def design(bench: Bench, name: str) -> list[str | Path]:
    """The arguments that name a design, its libraries and its set-up."""
    folder = bench.data / "designs"
    known = [(folder / "netlists" / file, libs) for file, libs in NETLISTS.items() if file.startswith(f"{name}.")]
    if name.startswith("tt_um_"):
        known = [(folder / "tinytapeout" / f"{name}.v.gz", SKY130)]
    if not known:
        return [bench.netlist(name)]
    [(netlist, libraries)] = known
    words: list[str | Path] = [netlist]
    for library in libraries:
        words += ["--lib", folder / "lib" / library]
    return [*words, "--setup", folder / "setups" / SETUPS[name]] if name in SETUPS else words


def transition(bench: Bench) -> Iterator[Table]:
    """Transition tests beside TetraMAX's, and beside our own stuck-at tests."""
    # An earlier build may not know the fault model.
    bench = replace(bench, baseline=None)
    options = ["--fault-model", "transition", *bench.limit(GENEROUS_LIMIT), "-o", "ours.pat"]
    rows: list[list[object]] = []
    for name, (scheme, detected, patterns) in TETRAMAX.items():
        if bench.circuits is None or name in bench.circuits:
            run = bench.run(name, "generate", *design(bench, name), *scheme, *options)
            faults = run.summary["faults"]
            ours = [faults["detected"], faults["aborted"] + faults["undetected"], run.summary["patterns"]]
            rows.append([name, faults["total"], *ours, f"{run.seconds:.1f}", detected, patterns])
    header = ["Design", "Faults", "Detected", "Left open", "Patterns", "Seconds", "TetraMAX detects", "Its patterns"]
    yield Table("transition", f"transition tests ({bench.threads} threads)", header, rows)

    rows = []
    for name in bench.circuits or ["picorv32_scan", "aes_scan", "s38417"]:
        stuck, timed = bench.measure(
            bench.job(name, "generate", *design(bench, name), *options[2:]),
            bench.job(name, "generate", *design(bench, name), *options),
        )
        ratios = [f"{timed.seconds / stuck.seconds:.2f}", f"{timed.peak_bytes / stuck.peak_bytes:.2f}"]
        coverage = f"{timed.summary['test_coverage']:.2f}%"
        rows.append([name, coverage, timed.summary["patterns"], f"{timed.seconds:.2f}", *ratios])
    header = ["Design", "Test coverage", "Patterns", "Seconds", "Times the stuck-at run's", "Times its memory"]
    yield Table("transition-cost", f"transition against stuck-at ({bench.threads} threads)", header, rows)


def latches(bench: Bench) -> Iterator[Table]:
    """Stuck-at tests of designs whose latches stay off the chains, with one capture cycle and with several."""
    bench = replace(bench, baseline=None)
    rows: list[list[object]] = []
    for name in bench.circuits or ["soc_core", "tt_um_ppca", "tt_um_MichaelBell_latch_mem"]:
        netlist, *libraries = design(bench, name)
        if libraries:
            scanned = bench.folder / f"{name}.scan.v"
            plain = UNREPAIRED.get(name, ["--no-bypass"])
            bench.prepare(bench.binary, "insert-scan", netlist, *libraries, *plain, "-o", scanned)
            netlist = scanned
        arguments = ["generate", netlist, *libraries, *bench.limit(GENEROUS_LIMIT), "-o", "ours.pat"]
        one, run = bench.measure(bench.job(name, *arguments, "--cycles", "1"), bench.job(name, *arguments))
        coverages = [f"{result.summary['test_coverage']:.2f}%" for result in (one, run)]
        sizes = [run.summary["faults"]["aborted"], run.summary["patterns"], run.summary.get("cycles", 1)]
        rows.append([name, run.summary["faults"]["total"], *coverages, *sizes, f"{run.seconds:.1f}"])
    header = ["Design", "Faults", "With one cycle", "Test coverage", "Aborted", "Patterns", "Most cycles", "Seconds"]
    yield Table("latches", f"storage off the chains ({bench.threads} threads)", header, rows)


def chips(bench: Bench) -> Iterator[Table]:
    """Tests without scan for chips that are already made."""
    bench = replace(bench, baseline=None)
    rows: list[list[object]] = []
    for name in bench.circuits or ["tt_um_wuehr1999_servotester", "tt_um_Uart_Transciver", "tt_um_sap_1"]:
        arguments = [*design(bench, name), "--scan", "none", *bench.limit(NO_SCAN_LIMIT), "-o", "ours.pat"]
        run = bench.run(name, "generate", *arguments)
        faults, coverage = run.summary["faults"], f"{run.summary['test_coverage']:.2f}%"
        left = [faults["untestable"], faults["aborted"] + faults["undetected"]]
        rows.append([name, faults["total"], coverage, *left, run.summary["patterns"], f"{run.seconds:.0f}"])
    header = ["Design", "Faults", "Test coverage", "Untestable", "Left open", "Cycles", "Seconds"]
    yield Table("chips", f"chips without scan ({bench.threads} threads)", header, rows)
