"""Running one shard of `atpg-sat generate`, on a machine that has none of its files."""

import os
import shutil
import subprocess
import sysconfig
import tempfile
from dataclasses import dataclass
from pathlib import Path


class ShardFailed(Exception):
    """The program is missing, or ended without its files."""


@dataclass(frozen=True)
class Job:
    """The arguments that all shards share, and the contents of the files that those name."""

    arguments: list[str]
    files: dict[str, bytes]


@dataclass(frozen=True)
class Result:
    """One shard's pattern file and fault list."""

    patterns: bytes
    faults: bytes


def program() -> str:
    """The program that was installed with this package, or else the one on PATH."""
    found = shutil.which("atpg-sat", path=os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")]))
    if found is None:
        raise ShardFailed("there is no program `atpg-sat`; install this package on every machine")
    return found


def run_shard(job: Job, part: int, parts: int) -> Result:
    """Generate tests for one part of the faults, in a scratch folder."""
    with tempfile.TemporaryDirectory(prefix="atpg-sat-") as name:
        folder = Path(name)
        for path, contents in job.files.items():
            (folder / path).parent.mkdir(exist_ok=True)
            (folder / path).write_bytes(contents)
        options = ["--shard", f"{part}/{parts}", "-o", "shard.pat", "--faults", "shard.tsv", "--quiet"]
        done = subprocess.run([program(), "generate", *job.arguments, *options], cwd=folder, capture_output=True)
        if done.returncode != 0:
            cause = done.stderr.decode(errors="replace").strip()
            raise ShardFailed(f"shard {part}/{parts} ended with status {done.returncode}. {cause}")
        return Result((folder / "shard.pat").read_bytes(), (folder / "shard.tsv").read_bytes())
