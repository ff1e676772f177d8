"""Trains a small convolutional VAE on 28 x 28 pictures, and exports its decoder.

Usage: python3 train_vae.py IMAGES-idx3-ubyte.gz
Writes decoder.onnx, and examples.npy with 500 pictures that the training did not see.
"""
import gzip
import inspect
import sys

import numpy as np
import torch
from torch import nn

LATENT = 16


class Decoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.dense = nn.Sequential(nn.Linear(LATENT, 32 * 7 * 7), nn.ReLU())
        self.up = nn.Sequential(
            nn.ConvTranspose2d(32, 16, 4, 2, 1), nn.ReLU(), nn.ConvTranspose2d(16, 1, 4, 2, 1), nn.Sigmoid())

    def forward(self, z):
        return self.up(self.dense(z).view(-1, 32, 7, 7))


with gzip.open(sys.argv[1]) as file:
    pixels = np.frombuffer(file.read(), np.uint8, offset=16).reshape(-1, 1, 28, 28)
np.save("examples.npy", pixels[:500])
images = torch.tensor(pixels[500:]) / 255

torch.manual_seed(0)
encoder = nn.Sequential(nn.Flatten(), nn.Linear(784, 256), nn.ReLU(), nn.Linear(256, 2 * LATENT))
decoder = Decoder()
optimiser = torch.optim.Adam([*encoder.parameters(), *decoder.parameters()], 2e-3)
for step in range(3000):
    x = images[torch.randint(len(images), (100,))]
    mean, log_variance = encoder(x).chunk(2, 1)
    z = mean + (log_variance / 2).exp() * torch.randn_like(mean)
    divergence = (mean ** 2 + log_variance.exp() - log_variance - 1).sum() / 2
    loss = nn.functional.binary_cross_entropy(decoder(z), x, reduction="sum") + divergence
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
    if step % 500 == 0:
        print(f"Step {step} of 3000: {loss.item() / len(x):.0f} nats for each picture", flush=True)

# Recent releases of PyTorch put the weights in a second file unless they are told not to.
one_file = {"external_data": False} if "external_data" in inspect.signature(torch.onnx.export).parameters else {}
torch.onnx.export(decoder.eval(), torch.zeros(1, LATENT), "decoder.onnx", input_names=["z"], **one_file)
