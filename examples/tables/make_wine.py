"""Writes this folder's wine files: a decoder trained in PyTorch, its examples, and rows with gaps."""
from pathlib import Path

import numpy as np
import torch
from sklearn import datasets
from torch import nn

HELD_OUT, HIDDEN = 0.25, 0.2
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


if __name__ == "__main__":
    torch.set_num_threads(1)
    folder, wine, random = Path(__file__).parent, datasets.load_wine(), np.random.default_rng(0)
    unseen, examples = np.split(random.permutation(wine.data), [int(HELD_OUT * len(wine.data))])
    train(examples, folder / "wine.onnx")
    write(folder / "wine-examples.csv", wine.feature_names, examples)
    write(folder / "wine-gaps.csv", wine.feature_names, np.where(random.random(unseen.shape) < HIDDEN, np.nan, unseen))
