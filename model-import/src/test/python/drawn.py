"""Pickled modules with random layers and settings. No runtime checks a pickle as it is imported, so these fixtures do."""
import random

import torch
import torch.nn as nn
import torch.nn.functional as F

from kit import Z, expect, save_script, settled

RANDOM = random.Random(0)
EXTREMES = (-1e9, 1e9, -3e4, 0.5, 1e-7)


def pick(*choices):
    return RANDOM.choice(choices)


def each(count, low, high):
    return tuple(RANDOM.randint(low, high) for _ in range(count))


def resize(_):
    mode = pick("nearest", "nearest-exact", "bilinear", "bicubic", "area")
    factors = (0.7, 1, 1.1, 1.15, 5 / 3, 2, 2.3)
    amount = pick(dict(size=each(2, 1, 7)), dict(scale_factor=pick(*factors)), dict(scale_factor=(pick(*factors), pick(*factors))),
                  dict(scale_factor=pick(*factors), recompute_scale_factor=True))
    return nn.Upsample(mode=mode, align_corners=pick(True, False) if mode.startswith("bi") else None, **amount)


def masked_pool(_):
    return nn.Sequential(nn.ConstantPad2d(each(4, 0, 1), pick(-1e9, -3e4, -float("inf"))), nn.MaxPool2d(2, 1))


def convolution(c):
    return nn.Conv2d(c, 2, each(2, 1, 3), each(2, 1, 2), each(2, 0, 2), each(2, 1, 2), pick(1, 2), pick(True, False),
                     pick("zeros", "reflect", "replicate", "circular"))


def far_apart(c):
    """Logits that differ by hundreds."""
    gain = nn.Conv2d(c, c, 1)
    gain.weight *= 500
    return nn.Sequential(gain, nn.LogSoftmax(pick(1, 2, -1)))


LAYERS = (
    resize, resize, masked_pool, convolution, far_apart,
    lambda c: nn.Conv2d(c, 2, each(2, 1, 4), padding="same", padding_mode=pick("zeros", "reflect", "circular")),
    lambda c: nn.ConvTranspose2d(c, 2, each(2, 1, 3), 2, each(2, 0, 1), each(2, 0, 1), pick(1, 2), dilation=each(2, 1, 2)),
    lambda c: nn.ConstantPad2d(each(4, -1, 2), pick(*EXTREMES)),
    lambda c: pick(nn.ZeroPad2d, nn.ReflectionPad2d, nn.ReplicationPad2d)(each(4, -2, 2)),
    lambda c: nn.AvgPool2d(each(2, 2, 3), each(2, 1, 3), each(2, 0, 1), pick(True, False), pick(True, False)),
    lambda c: nn.MaxPool2d(each(2, 2, 3), each(2, 1, 3), each(2, 0, 1), each(2, 1, 2), ceil_mode=pick(True, False)),
    lambda c: nn.AdaptiveAvgPool2d(pick(3, (None, 2), (5, None), each(2, 1, 7))),
    lambda c: pick(nn.BatchNorm2d(c, 0.3), nn.InstanceNorm2d(c, 0.1, affine=pick(True, False)), nn.GroupNorm(pick(1, 2), c, 0.1)),
    lambda c: pick(nn.Softmax2d(), nn.Softmax(pick(1, 2, 3)), nn.GLU(1), nn.PReLU(pick(1, c))),
    lambda c: pick(nn.Hardtanh(-1e9, 0.3), nn.LeakyReLU(pick(-3, 1e-7)), nn.ELU(pick(0.5, 3e4)), nn.CELU(pick(0.5, 30)),
                   nn.Softplus(pick(0.1, 30)), nn.LogSigmoid(), nn.Softsign(), nn.GELU(pick("none", "tanh")), nn.SELU(), nn.Mish(),
                   nn.Hardswish(), nn.Hardsigmoid(), nn.ReLU6()),
)


def draw(layers):
    """Draws settings until PyTorch accepts them, and gives a small output."""
    while True:
        shape = (2, *each(2, 2, 5))
        try:
            module = settled(nn.Sequential(nn.Linear(3, shape[0] * shape[1] * shape[2]), nn.Unflatten(1, shape),
                                           *(layer(2) for layer in layers)))
            signal = module(Z[:1])
            if signal.isfinite().all() and 3 < signal.numel() <= 120 and not signal.equal(module(Z[1:2])):
                return module
        except (RuntimeError, AssertionError):
            pass


class Calling(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.first, self.function = nn.Linear(3, 20), function

    def forward(self, z):
        return self.function(self.first(z).view(-1, 2, 2, 5))


def functions():
    mask = torch.tensor([True, False, False, True, False])
    bounds = torch.tensor([-1e9, 0.1, -3e4, -float("inf"), -0.2])
    for name, function in dict(
            bounds=lambda x: torch.maximum(x, bounds) + torch.minimum(x, -bounds) + x.clamp(bounds, bounds.abs()),
            masked=lambda x: x.masked_fill(mask, -float("inf")).softmax(3) + x.masked_fill(mask, -1e9).amax(3, True),
            circular=lambda x: torch.cat([F.pad(x, (-1, 2, 1, 0), "circular"), F.pad(x, (3, -2, 0, 1), "circular")], 1),
            tiny=lambda x: 1e6 * (torch.expm1(1e-6 * x) + torch.log1p(1e-6 * x)) + (x - 70).exp().log(),
            unlikely=lambda x: (x + torch.tensor([0, 70.0, 0, 0, 0])).softmax(3).log(),
            dwarfed=lambda x: (1e9 * x.relu() + x.tanh()).clamp(max=1),
            ranges=lambda x: x * torch.arange(x.size(3)) + torch.arange(0, 0.05, 0.01) + torch.arange(7, 2, -1),
            norms=lambda x: F.normalize(x, 1, 3) + F.normalize(1e-10 * x, 2, 1, 1e-20) + F.normalize(x, float("inf"), 2)).items():
        save_script(f"calls-{name}.pt", torch.jit.trace(module := Calling(function), Z))
        expect(f"calls-{name}.pt", module(Z), tolerance=1e-3 if name == "tiny" else 2e-5, verify="false")


def write(rounds=3):
    """Each kind of layer comes alone, and then before others."""
    modules = nn.ModuleList(draw([layer, *RANDOM.sample(LAYERS[:3], n % 2)]) for layer in LAYERS for n in range(rounds))
    torch.save({f"m{n}": module for n, module in enumerate(modules)}, "drawn.pth")
    for n, module in enumerate(modules):
        expect("drawn.pth", module(Z[:1]), latent=Z[:1], relative=1e-5, **{"from": f"m{n}"})
    functions()
