"""What the sections of the harness share: the data, the runs of atpg-sat, and the runs of its peers."""

import gzip
import json
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import peers
from baseline import Pair, Result, Summary
from measure import Command, Run, RunFailed, Runner
from tables import read_reference


@dataclass(frozen=True)
class Job:
    """One use of atpg-sat. Each build runs it in a folder of its own, where it finds what its earlier jobs wrote."""

    label: str
    arguments: Sequence[str | Path]
    summarize: Callable[[str], Summary] = json.loads
    fills: str | None = None


@dataclass(frozen=True)
class Atalanta:
    """Atalanta's figures on one circuit: those of a run, or the reference's if there is none."""

    seconds: float
    patterns: int
    aborted: int
    run: Run | None = None


@dataclass
class Bench:
    """What every section needs. Inputs that a section makes go into `folder`, where the peers run too."""

    binary: Path
    baseline: Path | None
    data: Path
    folder: Path
    threads: int
    circuits: list[str] | None
    time_limit: float | None
    runner: Runner
    # The jobs of the present section that the baseline has run too.
    pairs: list[Pair] = field(default_factory=list)
    # What several sections quote is measured once, so that they all quote the same figure.
    generated: dict[tuple[str, str], tuple[Result, list[Pair]]] = field(default_factory=dict)
    peer_runs: dict[tuple[str, str], Run] = field(default_factory=dict)

    def reference(self, name: str) -> dict[str, dict[str, str]]:
        """The rows of a table in the data's `reference/`, by circuit."""
        return read_reference(self.data / "reference" / name)

    def netlist(self, circuit: str) -> Path:
        """A circuit's file."""
        paths = self.reference("faults.tsv")
        if circuit not in paths:
            raise RunFailed(f"reference/faults.tsv has no circuit {circuit}")
        return self.data / paths[circuit]["path"]

    def unpack(self, path: str, name: str) -> Path:
        """Put a gzipped file of the data into the scratch folder, without holding it in memory."""
        with gzip.open(self.data / path) as packed, (self.folder / name).open("wb") as plain:
            shutil.copyfileobj(packed, plain)
        return self.folder / name

    def limit(self, seconds: float) -> list[str]:
        """The option that gives a run its section's time limit, unless the user has named another."""
        return ["--time-limit", f"{seconds if self.time_limit is None else self.time_limit:g}"]

    def job(self, label: str, *arguments: str | Path, threads: int | None = None, fills: str | None = None) -> Job:
        """A job that prints a JSON summary."""
        return Job(label, [*arguments, "--json", "--threads", str(threads or self.threads)], fills=fills)

    def measure(self, *jobs: Job) -> list[Result]:
        """This build's result for each job. The baseline runs each too, in turns with it."""
        builds = {"ours": self.binary} | ({"baseline": self.baseline} if self.baseline else {})
        for name in builds:
            (self.folder / name).mkdir(exist_ok=True)
        commands = [
            Command([binary, *job.arguments], self.folder / name, fills=job.fills)
            for job in jobs
            for name, binary in builds.items()
        ]
        runs = iter(self.runner.repeat(commands))
        results: list[Result] = []
        for job in jobs:
            ours, *others = (
                Result(run.seconds, run.peak_bytes, run.output, job.summarize(run.output))
                for run in [next(runs) for _ in builds]
            )
            results.append(ours)
            self.pairs += [Pair(job.label, ours, other) for other in others]
        return results

    def run(self, label: str, *arguments: str | Path, threads: int | None = None, fills: str | None = None) -> Result:
        """Measure one job that prints a JSON summary."""
        return self.measure(self.job(label, *arguments, threads=threads, fills=fills))[0]

    def written(self, name: str) -> Path:
        """A file that a job of this build wrote."""
        return self.folder / "ours" / name

    def prepare(self, *words: str | Path) -> Run:
        """Run a program once in the scratch folder, for what it writes and not for its time."""
        return self.runner.run(Command(words, self.folder))

    def generate(self, circuit: str, effort: str) -> Result:
        """Plain test generation on a circuit."""
        if (circuit, effort) in self.generated:
            self.pairs += self.generated[circuit, effort][1]
        else:
            earlier = len(self.pairs)
            result = self.run(circuit, "generate", self.netlist(circuit), "--effort", effort, "-o", "ours.pat")
            self.generated[circuit, effort] = result, self.pairs[earlier:]
        return self.generated[circuit, effort][0]

    def cut(self, circuit: str) -> Path:
        """A circuit with its flip-flops cut, as the peers need it."""
        return peers.cut_flip_flops(self.netlist(circuit), self.folder)

    def peer(self, peer: peers.Peer, circuit: str) -> Run:
        """A peer's run on a circuit with its flip-flops cut."""
        key = peer.program, circuit
        if key not in self.peer_runs:
            command = Command(peer.command(self.cut(circuit)), self.folder, checks_status=peer is not peers.HOPE)
            [self.peer_runs[key]] = self.runner.repeat([command])

        return self.peer_runs[key]

    def known_atalanta(self, circuit: str) -> Atalanta:
        """What a sound build of Atalanta gave on another machine."""
        known = self.reference("atalanta.tsv").get(circuit)
        if known is None:
            raise RunFailed(f"reference/atalanta.tsv has no circuit {circuit}")
        return Atalanta(float(known["cpu_seconds"]), int(known["patterns"]), int(known["aborted"]))

    def atalanta(self, circuit: str) -> Atalanta:
        """Atalanta's figures, or the reference's if it is absent."""
        if not peers.ATALANTA.is_present():
            return self.known_atalanta(circuit)
        run = self.peer(peers.ATALANTA, circuit)
        patterns, aborted = (peers.figure(run.output, label) for label in ["after compaction", "aborted faults"])
        return Atalanta(run.seconds, patterns, aborted, run)
