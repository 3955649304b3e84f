"""Solves the public road networks for the independent judge: networks.py BINARY SHARED."""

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


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
