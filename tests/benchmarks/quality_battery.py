"""Every preset at its defaults, from 5 to 2,000 rows, on every sample of tests/quality.

    python -m tests.benchmarks.quality_battery [PRESET ...] [--data NAME ...] [--rows N ...] [--seeds N]

A cell is the share of neighbours kept, ours / the reference's, as a mean over the seeds. A cell beyond its
margin is bold and makes the exit code 1. A dash is data that the preset says it is not for.
"""

import argparse
import sys
import warnings

import numpy as np

import manifold
from tests.benchmarks.measuring import print_table
from tests.quality.judge import PRESETS, Verdict, trial
from tests.quality.references import reference_of
from tests.quality.samples import NAMES


def cell(preset, name, count, seeds, failures):
    try:
        verdicts = [trial(preset, name, count, seed) for seed in range(seeds)]
    except manifold.ManifoldError as error:
        failures.append(f"{preset} on {count} rows of {name}: {error}")
        return "**refused**"
    if None in verdicts:
        return "–"
    mean = Verdict(*np.mean([(each.kept, each.reference, each.allowed) for each in verdicts], axis=0))
    text = f"{mean.kept:.2f} / {mean.reference:.2f}"
    if mean.passed:
        return text
    failures.append(f"{preset} on {count} rows of {name} {mean}")
    return f"**{text}**"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("presets", nargs="*", metavar="PRESET", help=", ".join(PRESETS))
    parser.add_argument("--data", nargs="+", choices=NAMES, default=NAMES)
    parser.add_argument("--rows", nargs="+", type=int, default=[5, 12, 30, 100, 400, 2_000])
    parser.add_argument("--seeds", type=int, default=1)
    chosen, failures = parser.parse_args(), []
    if unknown := set(chosen.presets) - set(PRESETS):
        parser.error(f"no such preset: {', '.join(sorted(unknown))}")
    warnings.simplefilter("ignore", manifold.Notice)
    for preset in chosen.presets or PRESETS:
        rows = [
            [count, *(cell(preset, name, count, chosen.seeds, failures) for name in chosen.data)]
            for count in chosen.rows
        ]
        print(f"\n{preset} / {reference_of(preset).__name__}\n")
        print_table(["rows", *chosen.data], rows)
    print(f"\n{len(failures)} failed", *failures, sep="\n")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
