"""Times pytraf on one thread: pytraf_peer.py NET TRIPS GAP.

Prints the seconds of reading and solving, and the Beckmann objective. Exits with 3 if it is not
installed.
"""

import sys
import time

SKIPPED = 3

# Its default of 200 ends before the gap is met.
MAX_ITERATIONS = 100_000


def main(net: str, trips: str, gap: float) -> None:
    import pytraf

    started = time.perf_counter()
    network = pytraf.Network.from_tntp(net)
    demand = pytraf.Demand.from_tntp(network, trips)
    result = network.assign(demand, gap=gap, max_iter=MAX_ITERATIONS, threads=1)
    seconds = time.perf_counter() - started
    if not result.converged:
        sys.exit("pytraf did not meet the gap")
    print(seconds, result.diagnostics.objective)


if __name__ == "__main__":
    try:
        main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
    except ModuleNotFoundError:
        sys.exit(SKIPPED)
