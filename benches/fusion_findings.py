#!/usr/bin/env python3
"""Repeats the experiments of Ferreira et al. (2019) and of the InTrack paper, for docs/findings.md."""

import bisect
import math
import re
import statistics
import tempfile
from pathlib import Path

from tables import read, show
from timing import ROOT

from planning import Lab

SEEDS = range(1, 6)
SOLVERS = ("analytical", "taylor", "ekf-random-walk")


def errors_m(folder: Path, tracker: str) -> list[float]:
    """Returns the horizontal error of each fix, against the linearly interpolated ground truth."""
    truth = [[float(row[column]) for column in ("time_s", "x", "y")] for row in read(folder / "truth.csv")]
    errors = []
    for fix in (row for row in read(folder / "tracks.csv") if row["tracker"] == tracker):
        after = min(bisect.bisect(truth, [float(fix["time_s"])], lo=1), len(truth) - 1)
        (start_s, *start), (end_s, *end) = truth[after - 1 : after + 1]
        fraction = min(1, (float(fix["time_s"]) - start_s) / (end_s - start_s))
        true_position = [a + fraction * (b - a) for a, b in zip(start, end, strict=True)]
        errors.append(math.dist(true_position, (float(fix["x"]), float(fix["y"]))))
    return errors


def scene_with(lab: Lab, name: str, section: str) -> Path:
    """Writes a copy of a bundled scene with one more section of settings."""
    scene = lab.folder / "scene.ron"
    scene.write_text((ROOT / f"scenes/{name}.ron").read_text().replace("    ranging:", f"    {section},\n    ranging:"))
    return scene


def foot_mounted_fusion(lab: Lab) -> None:
    show("room", "tracker", "mean (m)", "99% (m)", "total distance (m)")
    for name in ("atrium", "lab"):
        for solver in SOLVERS:
            scene = scene_with(lab, name, f"tracking: (solver: {solver.replace('-', '_')})")
            for seed in SEEDS:
                lab.call(str(seed), "run", scene, "--duration-s=600", "--seed", seed)
            folders = [lab.folder / str(seed) for seed in SEEDS]
            for tracker in [solver, "fusion"] + ["pdr"] * (solver == SOLVERS[-1]):
                errors = [error for folder in folders for error in errors_m(folder, tracker)]
                rows = [row for folder in folders for row in read(folder / "summary.csv") if row["tracker"] == tracker]
                distance_m = statistics.mean(abs(float(row["distance_error_m"])) for row in rows)
                show(name, tracker, statistics.mean(errors), statistics.quantiles(errors, n=100)[-1], distance_m)


def handheld_particle_filter(lab: Lab) -> None:
    buildings = ("institute_small", "institute_large")
    show("particle", *buildings)
    without = [f"{name}: false" for name in ("ranges", "rooms", "steps", "walls")]
    for settings in ["", *without, "ranges: false, rooms: false", "ranges: false, steps: false"]:
        cells = []
        for name in buildings:
            scene = scene_with(lab, name, f"particle: ({settings})")
            trackers = ("--tracker=particle", "--tracker=ekf-gated", "--tracker=pdr")
            runs = []
            for seed in SEEDS:
                output = lab.call("run", "run", scene, *trackers, "--seed", seed).output
                run = {row["tracker"]: float(row["mean_m"]) for row in read(lab.folder / "run/summary.csv")}
                accuracies = re.findall(r"(\w+) ([\d.]+)%", output.partition("room is right")[2])
                runs.append(run | {classifier: float(percent) for classifier, percent in accuracies})
            means = {key: round(statistics.mean(run[key] for run in runs), 2) for key in runs[0]}
            cells.append(str(means["particle"] if settings else means))
        show(settings or "all inputs", *cells)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        foot_mounted_fusion(Lab(Path(scratch)))
        handheld_particle_filter(Lab(Path(scratch)))
