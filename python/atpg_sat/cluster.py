"""Run `atpg-sat generate` in shards on a Dask cluster, and merge their results here."""

import argparse
import json
import logging
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from .shard import Job, ShardFailed, program, run_shard

# The options of `generate`, by who needs them: reading the design, the shards' search, the merge, or both of those.
DESIGN = ["--lib", "--top", "--black-box", "--cut-loops", "--scan", "--setup", "--hold", "--only"]
SEARCH = ["--engine", "--solver", "--no-random", "--no-drop", "--backtracks", "--conflicts", "--frames", "--resume"]
OUTPUTS = ["--output", "--faults", "--report", "--proofs"]
MERGE = [*OUTPUTS, "--fill", "--min-coverage", "--yield", "--json", "--quiet"]
BOTH = ["--effort", "--seed", "--time-limit", "--classes"]
FLAGS = {"--cut-loops", "--no-random", "--no-drop", "--json", "--quiet", "--verbose"}
INPUTS = {"--lib", "--setup", "--only", "--resume", "--classes"}
SHORT = {"--output": ["-o"], "--quiet": ["-q"], "--verbose": ["-v"]}
RETRIES = 2


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """Each option of `generate` is kept as a list, under its own name."""
    parser = argparse.ArgumentParser(prog="python -m atpg_sat.cluster", description=__doc__, allow_abbrev=False)
    parser.add_argument("circuit", type=Path, help="the netlist")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="the Dask scheduler (default: a local cluster)")
    parser.add_argument("--shards", type=int, metavar="N", help="the parts (default: one for each worker's thread)")
    parser.add_argument("--threads", default="1", metavar="N", help="the threads of one shard (default: 1)")
    shared = parser.add_argument_group("options that `atpg-sat generate --help` describes")
    for name in [*DESIGN, *SEARCH, *MERGE, *BOTH, "--simd", "--verbose"]:
        spellings = [*SHORT.get(name, []), name]
        if name in FLAGS:
            shared.add_argument(*spellings, dest=name, default=[], action="append_const", const=None)
        else:
            shared.add_argument(*spellings, dest=name, default=[], action="append", metavar="VALUE")
    args = parser.parse_args(argv)
    if args.shards is not None and args.shards < 1:
        parser.error("--shards must be at least 1")
    return args


def given(args: argparse.Namespace, names: Sequence[str]) -> list[str]:
    """Some options as they were given."""
    return [name if value is None else f"{name}={value}" for name in names for value in vars(args)[name]]


def packed(args: argparse.Namespace) -> Job:
    """The shards' arguments, with each file under a name that a worker can give it."""
    files: dict[str, bytes] = {}

    def sent(path: Path) -> str:
        name = f"{len(files)}/{path.name}"
        files[name] = path.read_bytes()
        return name

    options = [*DESIGN, *SEARCH, *BOTH, "--simd"]
    arguments = [sent(args.circuit), f"--threads={args.threads}", *given(args, sorted(set(options) - INPUTS))]
    arguments += [f"{name}={sent(Path(path))}" for name in options if name in INPUTS for path in vars(args)[name]]
    return Job(arguments, files)


def run_shards(args: argparse.Namespace, folder: Path) -> list[Path]:
    """Put each shard's files into a folder as it ends, and give their names without the extensions.

    Dask decides where each shard runs, and runs it again if its worker is lost.
    """
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise ShardFailed("Dask is missing; run `pip install 'atpg-sat[cluster]'`") from None
    local = {"processes": False, "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with Client(args.scheduler, **({} if args.scheduler else local)) as client:
        client.wait_for_workers(1)
        parts = args.shards or max(1, sum(client.nthreads().values()))
        # A task's result can be made again; data that is scattered would be lost with its workers.
        job = client.submit(lambda value: value, packed(args), pure=False)
        shards = [client.submit(run_shard, job, part, parts, retries=RETRIES) for part in range(1, parts + 1)]
        names = {shard.key: folder / str(part) for part, shard in enumerate(shards, 1)}
        try:
            for done, shard in enumerate(as_completed(shards), 1):
                result = shard.result()
                names[shard.key].with_suffix(".pat").write_bytes(result.patterns)
                names[shard.key].with_suffix(".tsv").write_bytes(result.faults)
                if not vars(args)["--quiet"]:
                    print(f"{done} of {parts} shards are done", file=sys.stderr, flush=True)
        except KilledWorker as error:
            raise ShardFailed(f"a shard keeps killing its workers; give them more memory. {error}") from None
        return list(names.values())


def run_program(arguments: Sequence[str], stdout: int | None = None) -> tuple[int, bytes]:
    """Give the program's status and output. An interrupt never kills it, since it must save its work and tidy up."""
    # In a session of its own it gets each signal once, from us. It would take a second one as an order to quit.
    with subprocess.Popen([program(), *arguments], stdout=stdout, start_new_session=True) as child:
        while True:
            try:
                output, _ = child.communicate()
            except KeyboardInterrupt:
                child.terminate()
            else:
                return child.returncode, output


def generate(args: argparse.Namespace, folder: Path) -> int:
    """Run the shards into a folder, and merge them."""
    design = [str(args.circuit.absolute()), *given(args, DESIGN)]
    # Bad input, and outputs that cannot or must not be written, show here before any worker starts.
    status, summary = run_program(
        ["generate", *design, *given(args, OUTPUTS), "--dry-run", "--json", "--quiet"], subprocess.PIPE
    )
    if status != 0:
        return status
    vars(args)["--output"] = vars(args)["--output"] or [f"{json.loads(summary)['circuit']['name']}.pat"]
    names = run_shards(args, folder)
    shards = [*(f"{name}.pat" for name in names), *(f"--classes={name}.tsv" for name in names)]
    options = given(args, [*MERGE, *(name for name in BOTH if name not in INPUTS), "--verbose"])
    return run_program(["merge", *design, *shards, *options])[0]


def main(argv: Sequence[str] | None = None) -> int:
    """The exit status is that of `atpg-sat merge`, or 2 if there is nothing to merge."""
    args = parse(argv)
    folder = Path(tempfile.mkdtemp(prefix="atpg-sat-shards-"))
    try:
        status = generate(args, folder)
    except (ShardFailed, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        status = 2
    except KeyboardInterrupt:
        status = 130
    if status in (0, 1) or not any(folder.iterdir()):
        shutil.rmtree(folder)
    else:
        print(f"The finished shards are kept in {folder}, for `atpg-sat merge`.", file=sys.stderr)
    return status


def interrupt_on_termination() -> None:
    """Treat a scheduler's SIGTERM, and a hang-up that `nohup` has not switched off, as Ctrl-C."""
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, signal.default_int_handler)


if __name__ == "__main__":
    interrupt_on_termination()
    sys.exit(main())
