"""python -m tests.soak [COUNT [FIRST]]: check that many random solves, on all cores."""

import faulthandler
import sys
import time
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tqdm import tqdm

from tests.soak.cases import check, draw

HANG_S = 300


def outcome(index):
    faulthandler.dump_traceback_later(HANG_S, exit=True)
    warnings.simplefilter("error")
    try:
        solution = check(index)
    except Exception as error:
        return "FAULT", f"case {index}, {draw(index)}: {type(error).__name__}: {' '.join(str(error).split())[:200]}"
    finally:
        faulthandler.cancel_dump_traceback_later()
    return str(solution.status), solution.runtime


def main(count=200_000, first=0):
    statuses, slowest, start = Counter(), (0.0, first), time.monotonic()
    cases = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        for index, (status, detail) in zip(
            tqdm(cases, disable=None), pool.map(outcome, cases, chunksize=100), strict=True
        ):
            statuses[status] += 1
            if status == "FAULT":
                tqdm.write(detail)
            else:
                slowest = max(slowest, (detail, index))
    print(f"{count} solves in {time.monotonic() - start:.0f} s: {dict(statuses.most_common())}.")
    print(f"{statuses['FAULT']} faults. The slowest was case {slowest[1]}, at {slowest[0]:.1f} s.")
    return int(statuses["FAULT"] > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
