"""Compares `impute` with missForest on tables with a fifth of their cells hidden. Needs scikit-learn and pandas.

Run it from the project's root. Each argument is a CSV file, or ROWSxCOLUMNS for a made-up table.
With --alone, the forest is left out. Times are processor times, on one thread.
"""
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer

HIDDEN = 0.2


def made_up(rows, columns):
    """Bent mixtures of four hidden causes, with noise."""
    random = np.random.default_rng(0)
    hidden = np.tanh(random.standard_normal((rows, 4)) @ random.standard_normal((4, 16)))
    values = hidden @ random.standard_normal((16, columns)) + 0.5 * random.standard_normal((rows, columns))
    return pd.DataFrame(values.round(3)).add_prefix("x")


def impute(gaps):
    """Returns the filled table, its errors, the processor time and the peak memory in MiB."""
    with tempfile.TemporaryDirectory() as scratch:
        given, filled, std = (Path(scratch, name) for name in ("gaps.csv", "filled.csv", "std.csv"))
        gaps.to_csv(given, index=False)
        words = ["bin/mlvamp", "impute", "--input", given, "--output", filled, "--std-output", std, "--threads", "1"]
        _, status, usage = os.wait4(subprocess.Popen(words, stdout=sys.stderr).pid, 0)
        if status:
            sys.exit("impute failed")
        return pd.read_csv(filled), pd.read_csv(std), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def forest(gaps):
    """Returns missForest's table, with extra trees and five rounds, and its processor time."""
    trees = ExtraTreesRegressor(100, min_samples_leaf=2, max_features=0.5, random_state=0)
    started = time.process_time()
    return IterativeImputer(trees, max_iter=5, tol=0).fit_transform(gaps), time.process_time() - started


def compare(name, alone):
    truth = pd.read_csv(name).select_dtypes("number") if Path(name).exists() else made_up(*map(int, name.split("x")))
    hidden = truth.notna() & (np.random.default_rng(1).random(truth.shape) < HIDDEN)
    gaps = truth.mask(hidden)

    def error(estimate):
        return np.sqrt(np.mean(((estimate - truth) / truth.std()).values[hidden] ** 2))

    filled, std, seconds, memory = impute(gaps)
    covered = ((filled - truth).abs() <= 1.645 * std).values[hidden].mean()
    print(f"{name}: error {error(filled):.3f}, 90% intervals cover {covered:.0%}, {seconds:.0f} s, {memory:.0f} MiB", flush=True)
    if not alone:
        filled, seconds = forest(gaps)
        print(f"{name}: the forest's error {error(filled):.3f}, {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    for argument in sys.argv[1:]:
        if argument != "--alone":
            compare(argument, "--alone" in sys.argv)
