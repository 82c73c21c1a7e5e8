"""Tables of results, as the Markdown that the manual holds."""

import csv
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

MANUAL = Path(__file__).resolve().parent.parent / "docs"


@dataclass(frozen=True)
class Table:
    """A table and the sentences under it. `name` finds its place in the manual, and `title` is for the terminal."""

    name: str
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()

    def markdown(self) -> str:
        """The table, and then a line for each note."""

        def line(row: Sequence[object]) -> str:
            return "| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row) + " |"

        lines = [line(self.header), "|---|" + "--:|" * (len(self.header) - 1), *map(line, self.rows)]
        return "\n".join([*lines, "", *self.notes]).rstrip()

    def show(self) -> None:
        """Print it under its title."""
        print(f"\n## {self.name}: {self.title}\n\n{self.markdown()}", flush=True)

    def update_manual(self) -> None:
        """Replace what stands between `<!-- table: NAME -->` and `<!-- end -->`, on any page that has those marks."""
        start, end = f"<!-- table: {self.name} -->", "<!-- end -->"
        for page in MANUAL.glob("*.md"):
            head, found, rest = page.read_text().partition(start)
            if found:
                tail = rest.split(end, 1)[1]
                page.write_text(f"{head}{start}\n{self.markdown()}\n{end}{tail}")


def read_reference(path: Path) -> dict[str, dict[str, str]]:
    """A reference table's rows, by circuit."""
    with path.open(newline="") as table:
        return {row["circuit"]: row for row in csv.DictReader(table, delimiter="\t")}


def sums(rows: Sequence[Sequence[int]]) -> list[int]:
    """The total of each column."""
    return [sum(column) for column in zip(*rows, strict=True)]
