"""The section on how time and memory grow, on generated designs of many shapes."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace

from baseline import Result
from bench import Bench
from tables import Table


@dataclass(frozen=True)
class Shape:
    """A command, and the arguments of the generator. `{}` in those stands for the size, which grows by `factor`."""

    command: str
    arguments: str
    size: int
    factor: int = 10


FAST = "generate --effort fast"
SHAPES = [
    Shape("generate", "xor {}", 1000),
    Shape("generate", "fanout {}", 1000),
    Shape("generate", "shift {}", 2000),
    Shape("generate", "regfile {}", 16, 8),
    Shape("generate", "rom {}", 128, 8),
    Shape("generate", "latches {}", 300),
    Shape("generate", "deep {}", 10000),
    Shape("generate", "soc {}", 10000),
    Shape("generate", "bus {}", 100),
    Shape(FAST, "bus {}", 100),
    Shape(FAST, "pads {}", 400),
    Shape(FAST, "soc 10000 resets={}", 20),
    Shape(FAST, "soc 10000 gates={}", 100),
    Shape("check", "soc 10000 clocks={}", 20),
    Shape("verify --patterns shape.pat", "deep {}", 10000),
]


def measure(bench: Bench, shape: Shape, size: int) -> tuple[Result, int]:
    """A run on one design, and the bytes of its pattern file."""
    tools, netlist = bench.data / "tools", bench.folder / "shape.v"
    made = bench.prepare(sys.executable, tools / "large_designs.py", *shape.arguments.format(size).split())
    netlist.write_text(made.output)
    circuit, (command, *options) = [str(netlist), "--lib", str(tools / "cells.lib")], shape.command.split()
    label = f"{shape.command}, {shape.arguments.format(size)}"
    if command == "generate":
        options += ["-o", "shape.pat"]
    else:
        bench.run(f"{label}, its patterns", "generate", *circuit, "--effort", "fast", "-o", "shape.pat")
    return bench.run(label, command, *circuit, *options, threads=1), bench.written("shape.pat").stat().st_size


def growth(bench: Bench) -> Iterator[Table]:
    """Each shape at two sizes. With `--circuits`, only the first at a tenth of its size."""
    # An earlier build may need hours for the larger ones.
    bench = replace(bench, baseline=None)
    rows: list[list[object]] = []
    for shape in [replace(SHAPES[0], size=SHAPES[0].size // 10)] if bench.circuits else SHAPES:
        (small, small_bytes), (large, large_bytes) = (measure(bench, shape, shape.size * k) for k in [1, shape.factor])
        ratios = [large.seconds / small.seconds, large.peak_bytes / small.peak_bytes, large_bytes / small_bytes]
        names = [f"`{shape.command.removesuffix(' shape.pat')}`", f"`{shape.arguments.format(shape.size)}`"]
        rows.append([*names, shape.factor, f"{large.seconds:.2f}", *(f"{ratio:.1f}" for ratio in ratios)])
    header = ["Command", "Shape", "Times the size", "Seconds then", "Times the time", "The memory", "The pattern file"]
    yield Table("growth", "a larger design / a smaller one (1 thread)", header, rows)
