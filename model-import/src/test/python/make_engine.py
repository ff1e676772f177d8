"""Writes modules that only an engine runs, and decoders of any size. The tests ask PyTorch for their outputs."""
import os
import sys

import onnx
import torch
import torch.nn as nn

sys.dont_write_bytecode = True
os.environ["FIXTURES"] = "engine"
from kit import Z, save_script  # noqa: E402


class Looping(nn.Module):
    """Its control flow depends on its data, and it is saved in training mode."""

    def __init__(self):
        super().__init__()
        self.net = nn.Sequential(nn.Linear(3, 12), nn.BatchNorm1d(12), nn.Dropout(), nn.Tanh())
        self.net[1].running_mean.normal_()

    def forward(self, z):
        x, rounds = self.net(z), 0
        while rounds < 2 and bool(x.isfinite().all()):
            x, rounds = x + 0.3 * x.roll(1, 1).sin(), rounds + 1
        return x


class Apply(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, x):
        return self.function(x)


class Labelled(nn.Module):
    def __init__(self):
        super().__init__()
        self.fc, self.table = nn.Linear(3, 8), nn.Embedding(4, 8)

    def forward(self, z, y):
        return (self.fc(z) + self.table(y)).logcumsumexp(1)


class Queries(nn.Module):
    """Learned queries under a causal mask make scores that are constant, and partly minus infinity."""

    def __init__(self):
        super().__init__()
        self.fc, self.queries = nn.Linear(3, 12), nn.Parameter(torch.randn(1, 3, 4))
        self.decoder = nn.TransformerDecoder(nn.TransformerDecoderLayer(4, 2, 6, batch_first=True), 1)

    def forward(self, z):
        return self.decoder(self.queries, self.fc(z).view(1, 3, 4), torch.full((3, 3), float("-inf")).triu(1))


def trace(file, module, *inputs):
    save_script(file, torch.jit.trace(module.eval(), inputs, check_trace=False))


save_script("looping.pt", torch.jit.script(Looping()))
for name, last in dict(noisy=lambda x: x + torch.randn_like(x), mixing=lambda x: x.cumsum(0), rounding=lambda x: x.cumsum(1).round() + x).items():
    trace(f"{name}.pt", nn.Sequential(nn.Linear(3, 8), Apply(lambda x: last(20 * x))), Z)
trace("labelled.pt", Labelled(), Z, torch.zeros(len(Z), dtype=torch.long))
trace("queries.pt", Queries(), Z[:1])

picture = torch.randn(1, 2, 5, 6)
free = nn.Sequential(nn.Conv2d(2, 3, 3, padding=1, padding_mode="reflect"), nn.SiLU(), nn.ConvTranspose2d(3, 1, 4, 2, 1), nn.Sigmoid())
trace("free.pt", free, picture)
trace("free-engine.pt", nn.Sequential(nn.Conv2d(2, 3, 3, padding=1), Apply(torch.atan), free[2], free[3]), picture)
torch.onnx.export(free, picture, "free.onnx", input_names=["z"], dynamic_axes={"z": {0: "n", 2: "h", 3: "w"}})
model = onnx.load("free.onnx")
model.graph.node[-1].attribute.append(onnx.helper.make_attribute("window", 3))
onnx.save(model, "unknown-attribute.onnx")
