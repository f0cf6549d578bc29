"""Reads and writes CSV, and prints Markdown."""

import csv
from pathlib import Path

Rows = list[dict[str, str]]


def read(file: Path) -> Rows:
    with file.open(newline="") as table:
        return list(csv.DictReader(table))


def write(file: Path, rows: Rows) -> Path:
    with file.open("w", newline="") as table:
        writer = csv.DictWriter(table, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return file


def show(*cells: str | float) -> None:
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)
