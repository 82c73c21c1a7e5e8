"""How this build compares with an earlier one, on the runs that both have made."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import geometric_mean
from typing import Any

from measure import Run
from tables import Table

Summary = Mapping[str, Any]

# The figures that should not grow, and the ratio that a section may reach. Times are noisy, and the sizes follow
# from heuristics that any change stirs a little.
TOLERATED = {"Seconds": 1.05, "Patterns": 1.01, "Lines": 1.01, "Transitions": 1.01, "Specified bits": 1.01}
# The figures that no single run may lose. A fault is settled if it is neither aborted nor undetected.
FAULT_COUNTS = ["Detected", "Settled"]


@dataclass(frozen=True)
class Result(Run):
    """A run of atpg-sat, with its JSON summary."""

    summary: Summary

    def is_cut_short(self) -> bool:
        """Whether `--time-limit` ended it."""
        return self.summary.get("stopped") == "time-limit"

    def figures(self) -> dict[str, float]:
        """What it took and what it reached. A figure that its command does not give is 0."""
        summary = self.summary
        faults = summary.get("faults", {})
        return {
            "Seconds": self.seconds,
            "Patterns": summary.get("patterns", 0),
            "Lines": summary.get("lines_after", 0),
            "Transitions": summary.get("transitions", 0),
            "Specified bits": summary["specified_bits"] if summary.get("command") == "relax" else 0,
            "Lower bound": summary.get("lower_bound") or 0,
            "Detected": faults.get("detected", 0),
            "Settled": faults.get("total", 0) - faults.get("aborted", 0) - faults.get("undetected", 0),
        }


@dataclass(frozen=True)
class Pair:
    """The same job, run by this build and by the baseline."""

    label: str
    ours: Result
    baseline: Result

    def figures(self) -> dict[str, tuple[float, float]]:
        """Both sides of each figure that either gives. If the limit ended both runs, their times say nothing."""
        ours, baseline = self.ours.figures(), self.baseline.figures()
        if self.ours.is_cut_short() and self.baseline.is_cut_short():
            del ours["Seconds"]
        return {name: (value, baseline[name]) for name, value in ours.items() if value or baseline[name]}

    def cell(self, name: str) -> str:
        """One figure, as `ours / baseline = ratio`."""
        if name not in self.figures():
            return "time limit" if name == "Seconds" else ""
        ours, baseline = self.figures()[name]
        both = f"{ours:.3f} / {baseline:.3f}" if name == "Seconds" else f"{ours:,} / {baseline:,}"
        return f"{both} = {ours / baseline:.3f}" if baseline else both


def mean_ratios(pairs: Sequence[Pair]) -> dict[str, float]:
    """For each figure, the geometric mean of ours over the baseline's."""
    ratios: dict[str, list[float]] = {}
    for pair in pairs:
        for name, (ours, baseline) in pair.figures().items():
            if ours and baseline:
                ratios.setdefault(name, []).append(ours / baseline)
    return {name: geometric_mean(values) for name, values in ratios.items()}


def verdict(pairs: Sequence[Pair]) -> str:
    """What is worse than the baseline by more than is tolerated, or `ok`."""
    means = mean_ratios(pairs)
    worse = [f"{name.lower()} +{means[name] - 1:.1%}" for name, most in TOLERATED.items() if means.get(name, 1) > most]
    for name in FAULT_COUNTS:
        losers = [pair.label for pair in pairs if pair.ours.figures()[name] < pair.baseline.figures()[name]]
        if losers:
            worse.append(f"fewer faults {name.lower()} ({'; '.join(losers)})")
    return f"WORSE: {', '.join(worse)}" if worse else "ok"


def columns(pairs: Sequence[Pair]) -> list[str]:
    """The time, and the other figures that any of these runs gives."""
    given = {"Seconds"}.union(*(pair.figures() for pair in pairs))
    return [name for name in [*TOLERATED, "Lower bound", *FAULT_COUNTS] if name in given]


def mean_cells(pairs: Sequence[Pair], names: Sequence[str]) -> list[str]:
    """The mean ratios of these figures."""
    means = mean_ratios(pairs)
    return [f"{means[name]:.3f}" if name in means else "" for name in names]


def section_table(section: str, pairs: Sequence[Pair]) -> Table:
    """A row for each job of a section, and their mean."""
    names = columns(pairs)
    rows = [[pair.label, *map(pair.cell, names)] for pair in pairs]
    rows.append(["Geometric mean", *mean_cells(pairs, names)])
    return Table(f"{section}-baseline", "this build / the baseline", ["Run", *names], rows, [verdict(pairs)])


def overview(sections: Mapping[str, Sequence[Pair]]) -> Table:
    """A row for each section."""
    names = columns([pair for pairs in sections.values() for pair in pairs])
    rows = [[section, *mean_cells(pairs, names), verdict(pairs)] for section, pairs in sections.items()]
    return Table("baseline", "this build / the baseline, as geometric means", ["Section", *names, "Verdict"], rows)
