"""Run atpg-sat beside its peers and an earlier build, and print the results as Markdown tables."""

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

import baseline
import peers
from bench import Bench
from chains import chains
from classic import engines, fan
from cores import cores, serial
from flows import compat, insertion, report
from growth import growth
from large import arithmetic, scale, shards
from measure import RunFailed, Runner
from sequential import cycles, power, sequences
from size import minimum, sets
from speed import generate, others, reading, simulate, threads
from synthesis import lines, redundancy
from tables import Table
from tape_out import tapeout
from whole_chips import chips, latches, transition

SECTIONS: dict[str, Callable[[Bench], Iterator[Table]]] = {
    section.__name__: section
    for section in [
        generate,
        simulate,
        threads,
        others,
        reading,
        sets,
        minimum,
        cores,
        serial,
        chains,
        transition,
        latches,
        chips,
        sequences,
        cycles,
        power,
        insertion,
        tapeout,
        compat,
        report,
        scale,
        growth,
        arithmetic,
        shards,
        lines,
        redundancy,
        engines,
        fan,
    ]
}


def parse_arguments() -> argparse.Namespace:
    """The command line, checked."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)} (default: all)")
    parser.add_argument("--binary", type=Path, default=Path(__file__).parent.parent / "target/release/atpg-sat")
    parser.add_argument("--baseline", type=Path, help="an earlier atpg-sat, which makes every run too")
    parser.add_argument("--update", action="store_true", help="also write the tables into the pages of docs/")
    parser.add_argument("--circuits", type=lambda text: text.split(","), help="in place of each section's own")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--rounds", type=int, default=9, help="the most runs of each command; the median counts")
    parser.add_argument("--repeat-for", type=float, default=10, help="seconds after which a command is not run again")
    parser.add_argument("--time-limit", type=float, help="seconds, in place of each section's own limit")
    parser.add_argument("--timeout", type=float, default=900, help="seconds after which a run is killed")
    parser.add_argument("--memory", type=float, default=16, help="GB of address space for one run")
    args = parser.parse_args()
    if unknown := [name for name in args.sections if name not in SECTIONS]:
        parser.error(f"no such section: {', '.join(unknown)}")
    if min(args.rounds, args.threads) < 1:
        parser.error("--rounds and --threads must be at least 1")
    if args.update and (args.circuits or args.time_limit is not None):
        parser.error("the manual holds each section's own circuits and limit: drop --circuits and --time-limit")
    if "ATPG_BENCHMARKS" not in os.environ:
        parser.error("set ATPG_BENCHMARKS to the folder that holds circuits/ and reference/")
    if not args.binary.is_file():
        parser.error(f"{args.binary} is missing; run `cargo build --release`")
    if args.baseline and not args.baseline.is_file():
        parser.error(f"the baseline {args.baseline} is missing")
    return args


def run_sections(bench: Bench, names: list[str], updates_manual: bool) -> int:
    """Print the sections' tables, and return the exit status. A section that fails does not stop the others."""
    compared: dict[str, list[baseline.Pair]] = {}
    failed: list[str] = []
    for name in names:
        bench.pairs = []
        try:
            for table in SECTIONS[name](bench):
                table.show()
                if updates_manual:
                    table.update_manual()
        except (RunFailed, OSError) as error:
            print(f"error: {name}: {error}", file=sys.stderr)
            failed.append(name)
            continue
        if bench.pairs:
            compared[name] = bench.pairs
            baseline.section_table(name, bench.pairs).show()
    if compared:
        baseline.overview(compared).show()
    if failed:
        print(f"error: these sections failed: {', '.join(failed)}", file=sys.stderr)
    return 1 if failed else 0


def main() -> int:
    """Run the sections that were asked for."""
    args = parse_arguments()
    print("Peers absent from PATH:", ", ".join(peer.program for peer in peers.ALL if not peer.is_present()) or "none")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(
            binary=args.binary.resolve(),
            baseline=args.baseline.resolve() if args.baseline else None,
            data=Path(os.environ["ATPG_BENCHMARKS"]).resolve(),
            folder=Path(folder),
            threads=args.threads,
            circuits=args.circuits,
            time_limit=args.time_limit,
            runner=Runner(args.timeout, int(args.memory * 1e9), args.rounds, args.repeat_for),
        )
        return run_sections(bench, args.sections or list(SECTIONS), args.update)


if __name__ == "__main__":
    sys.exit(main())
