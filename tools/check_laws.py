"""Try the laws of detection on links drawn from the whole space of settings.

Run it from the project's root: python -m tools.check_laws SEED [LINKS [LAW ...]]
"""

import logging
import multiprocessing
import sys

from tests.laws.detection import LAWS, SHARES, try_law


def _try(job):
    logging.getLogger("fastpqnd").setLevel(logging.ERROR)
    law, seed, index = job
    return [(index, *each) for each in try_law(law, seed, [index])]


def main(seed, links=500, *laws):
    all_hold = True
    with multiprocessing.Pool() as pool:
        for law in laws or LAWS:
            jobs = [(law, seed, index) for index in range(links)]
            cases = [case for found in pool.imap(_try, jobs) for case in found]
            for index, settings, case in cases:
                if not case.holds:
                    print(f"  link {index}: {case.found}, at", *settings.values())
            share = sum(case.holds for *_, case in cases) / len(cases)
            print(f"Law {law} holds in {share:.1%} of {len(cases)} cases", flush=True)
            all_hold &= share >= SHARES[law]
    return all_hold


if __name__ == "__main__":
    sys.exit(not main(*map(int, sys.argv[1:] or [0])))
