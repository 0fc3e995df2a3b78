"""python -m tests.soak [COUNT [FIRST]]: check many random cases on all cores.

COUNT solves of every solver are checked for their constraints and proofs. Then `lowrank` is held to the laws of
quality on a twentieth as many cases, since each takes about 20 solves.
"""

import faulthandler
import functools
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tqdm import tqdm

from tests.soak import cases, laws

HANG_S = 300
SOLVES_PER_LAW_CASE = 20


def outcome(check, index):
    """The status and runtime of a case, or "FAULT" and what went wrong."""
    faulthandler.dump_traceback_later(HANG_S, exit=True)
    warnings.simplefilter("error")
    try:
        solution = check(index)
    except Exception as error:
        cause = " ".join(str(error).split())[:200]
        return "FAULT", f"{check.__module__}.check({index}): {type(error).__name__}: {cause}"
    finally:
        faulthandler.cancel_dump_traceback_later()
    return str(solution.status), solution.runtime


def count_faults(check, indices):
    statuses = Counter()
    runtimes = {}
    start = time.monotonic()
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(functools.partial(outcome, check), indices, chunksize=20)
        for index, (status, detail) in zip(tqdm(indices, disable=None), outcomes, strict=True):
            statuses[status] += 1
            if status == "FAULT":
                tqdm.write(detail)
            else:
                runtimes[index] = detail
    print(f"{check.__module__}: {len(indices)} cases in {time.monotonic() - start:.0f} s, {statuses['FAULT']} faults.")
    if runtimes:
        slowest = max(runtimes, key=runtimes.get)
        print(f"{dict(statuses.most_common())}. The slowest was case {slowest}, at {runtimes[slowest]:.1f} s.")
    return statuses["FAULT"]


def main(count=200_000, first=0):
    faults = count_faults(cases.check, range(first, first + count))
    faults += count_faults(laws.check, range(first, first + count // SOLVES_PER_LAW_CASE))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
