"""Solves the public road networks for the independent judge: networks.py BINARY SHARED."""

import csv
import json
import subprocess
import sys
import tempfile
from pathlib import Path

GAP = 1e-12


def judged_gap(binary: str, judge: Path, folder: Path, flows: Path) -> float:
    costs = folder / "costs.json"
    rules: dict[str, float] = json.loads(costs.read_text()) if costs.exists() else {}
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in rules.items()]
    files = [next(folder.glob(f"*_{kind}.tntp")) for kind in ("net", "trips")]
    output = [f"--gap={GAP}", f"--flows={flows}"]
    subprocess.check_output([binary, "assign", *files, *flags, *output])
    verdict = json.loads(subprocess.check_output([sys.executable, judge, folder, flows]))
    return float(verdict["relative_gap"])


def check_gmns(binary: str, folder: Path, centroids: set[str], routes: Path) -> None:
    """The folder must be solved as it is, with no route through one of the `centroids`."""
    subprocess.check_output([binary, "assign", folder, f"--routes={routes}"])
    with routes.open() as file:
        if any(centroids.intersection(row["nodes"].split()[1:-1]) for row in csv.DictReader(file)):
            sys.exit(f"{folder.name} has a route through a centroid")
    print(f"{folder.name}: solved")


def main(binary: str, shared: Path) -> None:
    folders = sorted(path.parent for path in shared.glob("cases/networks/*/*_net.tntp"))
    if not folders:
        sys.exit("found no networks")
    with tempfile.TemporaryDirectory() as scratch:
        for folder in folders:
            gap = judged_gap(binary, shared / "tools/traffic.py", folder, Path(scratch, "f.csv"))
            print(f"{folder.name}: gap {gap:.1e}")
            if not abs(gap) <= GAP:
                sys.exit(f"{folder.name} misses the gap of {GAP}")
        gmns = shared / "cases/gmns"
        # Only one of the two copies of Lima marks its centroids.
        with (gmns / "Lima_Network/node.csv").open() as file:
            lima = {
                row["node_id"] for row in csv.DictReader(file) if row["node_type"] == "centroid"
            }
        for name, centroids in [
            ("Lima_GMNS", lima),
            ("Lima_Network", lima),
            ("Sioux_Falls", set()),
        ]:
            check_gmns(binary, gmns / name, centroids, Path(scratch, "r.csv"))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
