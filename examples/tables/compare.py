"""Compares `impute` with simpler ways to fill gaps, on scikit-learn's tables. Run it from the project's root.

With --write-example, it writes this folder's wine files instead. Needs PyTorch and scikit-learn.
"""
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import torch
from sklearn import datasets
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from torch import nn

TABLES = {"wine": datasets.load_wine, "cancer": datasets.load_breast_cancer, "iris": datasets.load_iris,
          "diabetes": datasets.load_diabetes, "digits": datasets.load_digits}
HELD_OUT, HIDDEN, MASKS = 0.25, 0.2, 5
WIDTH, STEPS, BATCH = 32, 1500, 128


def spread(rows):
    return np.where(rows.std(0) > 0, rows.std(0), 1)


def train(rows, path):
    """Trains a VAE on standardised rows, and exports its decoder in the table's own units."""
    torch.manual_seed(0)
    x = torch.tensor((rows - rows.mean(0)) / spread(rows), dtype=torch.float32)
    columns = x.shape[1]
    latent = min(8, max(2, columns // 3))
    encoder = nn.Sequential(nn.Linear(columns, WIDTH), nn.ReLU(), nn.Linear(WIDTH, 2 * latent))
    decoder = nn.Sequential(nn.Linear(latent, WIDTH), nn.ReLU(), nn.Linear(WIDTH, columns))
    noise = torch.zeros(columns, requires_grad=True)
    adam = torch.optim.Adam([*encoder.parameters(), *decoder.parameters(), noise], lr=3e-3)
    for _ in range(STEPS):
        batch = x[torch.randint(len(x), (BATCH,))]
        mean, log_variance = encoder(batch).chunk(2, 1)
        error = decoder(mean + (log_variance / 2).exp() * torch.randn_like(mean)) - batch
        variance = noise.exp() + 0.01
        loss = (error ** 2 / variance + variance.log()).sum() + (mean ** 2 + log_variance.exp() - log_variance).sum()
        adam.zero_grad()
        loss.backward()
        adam.step()
    scale, shift = (torch.tensor(v, dtype=torch.float32) for v in (spread(rows), rows.mean(0)))
    decoder[2].weight.data *= scale[:, None]
    decoder[2].bias.data = decoder[2].bias.data * scale + shift
    torch.onnx.export(decoder, torch.zeros(1, latent), str(path), input_names=["z"], output_names=["row"],
                      dynamic_axes={"z": {0: "n"}, "row": {0: "n"}})


def write(path, names, rows):
    lines = [",".join("" if np.isnan(v) else f"{v:.7g}" for v in row) for row in rows]
    path.write_text("\n".join([",".join(names), *lines, ""]))


def prepare(name, folder, masks):
    """Writes a table's decoder, examples and gaps. Returns the examples, the gaps and their truth."""
    table, random = TABLES[name](), np.random.default_rng(0)
    rows = random.permutation(table.data)
    held = int(HELD_OUT * len(rows))
    examples, truth = rows[held:], np.tile(rows[:held], (masks, 1))
    gaps = np.where(random.random(truth.shape) < HIDDEN, np.nan, truth)
    train(examples, folder / f"{name}.onnx")
    write(folder / f"{name}-examples.csv", table.feature_names, examples)
    write(folder / f"{name}-gaps.csv", table.feature_names, gaps)
    return examples, gaps, truth


def mlvamp(*words):
    subprocess.run(["bin/mlvamp", *map(str, words)], check=True, stdout=sys.stderr)


def compare(name, folder):
    examples, gaps, truth = prepare(name, folder, MASKS)
    model, filled, std = folder / "calibrated.onnx", folder / "filled.csv", folder / "std.csv"
    mlvamp("calibrate", "--model", folder / f"{name}.onnx", "--input", folder / f"{name}-examples.csv",
           "--output", model)
    mlvamp("impute", "--model", model, "--input", folder / f"{name}-gaps.csv", "--output", filled, "--std-output", std)
    ours, std = (np.genfromtxt(path, delimiter=",", skip_header=1) for path in (filled, std))
    scale, hidden = spread(examples), np.isnan(gaps)
    rivals = (SimpleImputer(), KNNImputer(n_neighbors=5), IterativeImputer(random_state=0))
    estimates = [rival.fit(examples / scale).transform(gaps / scale) * scale for rival in rivals] + [ours]
    errors = [np.sqrt(np.mean(((estimate - truth) / scale)[hidden] ** 2)) for estimate in estimates]
    covered = np.mean((np.abs(ours - truth) <= 1.645 * std)[hidden])
    print(f"| {name} | {len(examples)} × {len(scale)} |", *(f"{e:.3f} |" for e in errors), f"{covered:.0%} |", flush=True)


if __name__ == "__main__":
    torch.set_num_threads(1)
    if sys.argv[1:] == ["--write-example"]:
        prepare("wine", Path(__file__).parent, 1)
    else:
        print("| Table | Examples | Column mean | 5 neighbours | Regression | `impute` | 90% intervals cover |")
        with tempfile.TemporaryDirectory() as scratch:
            for table_name in TABLES:
                compare(table_name, Path(scratch))
