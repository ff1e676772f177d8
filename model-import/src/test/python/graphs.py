"""Convolutional and residual generators, and decoders with heads, in every format."""
import numpy as np
import torch
import torch.nn as nn
import torch.nn.functional as F

from kit import CLASSES, LABELS, Z, expect, export, refuse, save_script, settled

PIXEL = Z.view(3, 3, 1, 1)
TOLERANCE = 1e-4


class Styled(nn.Module):
    """A learned first map, modulation by the latent, pixel norm, a gate, attention and a display tail."""

    def __init__(self):
        super().__init__()
        self.start, self.style = nn.Parameter(torch.randn(1, 4, 2, 2)), nn.Linear(3, 8)
        self.up, self.gate, self.rgb = nn.Conv2d(4, 8, 3, padding=1), nn.Conv2d(4, 4, 1), nn.Conv2d(4, 3, 1)

    def forward(self, z):
        gain, shift = self.style(z * torch.rsqrt(z.pow(2).mean(1, keepdim=True) + 1e-8)).view(z.size(0), 8, 1, 1).chunk(2, 1)
        x = self.start.repeat(z.size(0), 1, 1, 1) * gain + shift
        x = (x - x.mean((2, 3), keepdim=True)) / (x.square().mean((2, 3), keepdim=True).sqrt() + 0.1)
        x = F.glu(self.up(F.interpolate(x, scale_factor=2.0, mode="bilinear", align_corners=True)), 1)
        x = x * torch.sigmoid(self.gate(F.adaptive_avg_pool2d(x, 1)))
        flat = x.flatten(2)
        x = torch.max(x, torch.bmm(flat, torch.bmm(flat.transpose(1, 2), flat).softmax(-1)).view_as(x))
        x = F.normalize(torch.cat([x[:, :2].sin(), x[:, 2:]], 1), dim=1)
        return ((torch.tanh(self.rgb(x)) + 1) * 127.5).clamp(0, 255).permute(0, 2, 3, 1)


class Labelled(nn.Module):
    """Labels as channels, through an activation of their own."""

    def __init__(self):
        super().__init__()
        self.z, self.y, self.out = nn.ConvTranspose2d(3, 2, 2), nn.ConvTranspose2d(4, 2, 2), nn.ConvTranspose2d(8, 1, 4, 2, 1)

    def forward(self, z, y):
        return torch.tanh(self.out(torch.cat([F.relu(self.z(z)), F.relu(self.y(y)), y.expand(-1, -1, 2, 2)], 1)))


class Embedded(nn.Module):
    def __init__(self):
        super().__init__()
        self.factor, self.plane = nn.Embedding(4, 3), nn.Sequential(nn.Embedding(4, 5), nn.Linear(5, 4), nn.ELU())
        self.fc, self.out = nn.Linear(3, 8), nn.ConvTranspose2d(3, 1, 3, 2, 1, 1)

    def forward(self, z, y):
        return self.out(torch.cat([self.fc(self.factor(y) * z).view(-1, 2, 2, 2), self.plane(y).view(-1, 1, 2, 2)], 1))


class Scattered(nn.Module):
    """Two old ways to make a label one-hot, and a squeeze that ONNX gets as an If."""

    def __init__(self):
        super().__init__()
        self.out = nn.ConvTranspose1d(11, 1, 6)

    def forward(self, z, y):
        labels = [torch.zeros(z.size(0), 4).scatter_(1, y.view(-1, 1), 1), torch.eye(4)[y]]
        return self.out(torch.cat([z] + labels, 1).view(z.size(0), -1, 1)).squeeze(1)


class Heads(nn.Module):
    def __init__(self):
        super().__init__()
        self.body, self.mean, self.logvar = nn.Linear(3, 5), nn.Linear(5, 6), nn.Linear(5, 6)

    def forward(self, z):
        h = torch.relu(self.body(z))
        return self.mean(h), self.logvar(h)


class Mixed(Heads):
    def forward(self, z):
        numbers, rest = super().forward(z)
        return torch.cat([numbers, rest[:, :2].sigmoid(), rest[:, 2:].softmax(1)], 1)


class Followed(nn.Module):
    def __init__(self, generator, rest):
        super().__init__()
        self.generator, self.rest = generator, rest

    def forward(self, z):
        return self.rest(self.generator(z))


class Cumulative(nn.Module):
    def forward(self, x):
        return x.cumsum(1)


class Bytes(nn.Module):
    def forward(self, x):
        return (x * 127.5 + 127.5).round().to(torch.uint8)


def in_formats(name, module, inputs, formats, labels=None):
    """A number among the formats is an opset; a negative one also fixes the batch."""
    signal, names = module(*inputs), ["z", "y"][:len(inputs)]
    for form in formats:
        options = {}
        if isinstance(form, int):
            file = f"{name}-{abs(form)}.onnx"
            export(file, module, inputs, abs(form), form > 0, names)
        elif form == "module":
            torch.save(module, file := f"{name}-module.pth")
        else:
            made = torch.jit.script(module) if form == "scripted" else torch.jit.trace(module, inputs)
            save_script(file := f"{name}-{form}.pt", torch.jit.freeze(made) if form == "frozen" else made)
        if labels is not None:
            options["conditionInput"] = "y:4" if file.endswith(".pt") and inputs[1].dim() > 1 else "y"
        expect(file, signal, form != "module", TOLERANCE * max(1, float(signal.abs().max())), labels, **options)


def from_weights(name, module, signal, layers):
    torch.save(module.state_dict(), f"{name}.pth")
    expect(f"{name}.pth", signal, tolerance=TOLERANCE, layers=layers)


def sequentials():
    dcgan = settled(nn.Sequential(nn.ConvTranspose2d(3, 4, 2, bias=False), nn.BatchNorm2d(4), nn.ReLU(True),
                                  nn.ConvTranspose2d(4, 2, 4, 2, 1, bias=False), nn.BatchNorm2d(2), nn.PReLU(2),
                                  nn.ConvTranspose2d(2, 1, 3, 2, 1, 1), nn.Tanh()))
    in_formats("dcgan", dcgan, (PIXEL,), (-9, 17, "traced", "scripted", "module"))
    from_weights("dcgan", dcgan, dcgan(PIXEL), "conv_transpose:0,1,relu,conv_transpose:3:stride=2:padding=1,4,prelu:5,"
                 "conv_transpose:6:stride=2:padding=1:output_padding=1,tanh")
    refuse("dcgan.pth", "`layers`. The tensors are:")
    refuse("dcgan.pth", "'STRIDE'", layers="conv_transpose:0:stride=STRIDE")
    refuse("dcgan.pth", "stride=, padding=", layers="conv_transpose:0:strides=2")

    resized = settled(nn.Sequential(
        nn.Linear(3, 16), nn.Unflatten(1, (4, 2, 2)), nn.Upsample(scale_factor=2), nn.Conv2d(4, 8, 3, padding=2, dilation=2, groups=2),
        nn.GroupNorm(2, 8), nn.Mish(), nn.PixelShuffle(2), nn.AvgPool2d(2), nn.ReflectionPad2d(1), nn.Conv2d(2, 2, 3),
        nn.InstanceNorm2d(2, affine=True), nn.Hardswish(), nn.Upsample(scale_factor=2, mode="bilinear"), nn.Conv2d(2, 1, 3, 2), nn.Sigmoid()))
    in_formats("resized", resized, (Z,), ("traced", "scripted", "module"))
    from_weights("resized", resized, resized(Z), "0,reshape:4x2x2,upsample:2,conv:3:padding=2:dilation=2:groups=2,group_norm:4:groups=2,mish,"
                 "pixel_shuffle:2,avg_pool:2,pad:1:reflect,conv:9,instance_norm:10,hard_swish,upsample:2:bilinear,conv:13:stride=2,sigmoid")
    resized[1] = Shaped(4, 2, 2)
    in_formats("resized", resized, (Z,), (11, -14))
    old = settled(nn.Sequential(nn.Linear(3, 8), Shaped(2, 2, 2), nn.Upsample(scale_factor=2), nn.ZeroPad2d((1, 0, 0, 2)), nn.Conv2d(2, 2, 2),
                                nn.LayerNorm([5, 4]), nn.MaxPool2d(2, 1), nn.Softmax(3)))
    in_formats("old", old, (Z,), (-9, 10))

    norm = nn.utils
    normed = nn.Sequential(nn.Linear(3, 8), nn.Unflatten(1, (4, 2)), norm.spectral_norm(nn.ConvTranspose1d(4, 2, 4, 2, 1)), nn.SELU(),
                           norm.weight_norm(nn.Conv1d(2, 1, 3, padding=1, padding_mode="replicate")))
    normed[4].weight_g.mul_(2)
    normed(Z)
    in_formats("normed", normed.eval(), (Z,), ("traced", "module"))
    from_weights("normed", normed, normed(Z), "0,reshape:4x2,conv_transpose:2:stride=2:padding=1,selu,pad:1:replicate,conv:4")
    refuse("normed.pth", "`layers`. The tensors are:")
    normed[1] = Shaped(4, 2)
    in_formats("normed", normed, (Z,), (13,))
    return dcgan


class Shaped(nn.Module):
    def __init__(self, *shape):
        super().__init__()
        self.shape = shape

    def forward(self, x):
        return x.view(x.size(0), *self.shape)


def keras():
    """Dense, Reshape, Conv2DTranspose with 'same' padding and BatchNormalization, under Keras's names and layouts."""
    dense, up, norm = nn.Linear(3, 8), nn.ConvTranspose2d(2, 3, 3, 2), settled(nn.BatchNorm2d(3, 1e-3))
    arrays = {"dense/kernel": dense.weight.T, "dense/bias": dense.bias, "up/kernel": up.weight.permute(2, 3, 1, 0), "up/bias": up.bias,
              "bn/gamma": norm.weight, "bn/beta": norm.bias, "bn/moving_mean": norm.running_mean, "bn/moving_variance": norm.running_var}
    np.savez("keras.npz", **{name + ":0": t.detach().numpy() for name, t in arrays.items()})
    signal = norm(up(dense(Z).view(3, 2, 2, 2).permute(0, 3, 1, 2))[..., :4, :4]).permute(0, 2, 3, 1)
    expect("keras.npz", signal, layers="dense,reshape:2x2x2,conv_transpose:up:stride=2:padding=same,bn")


def cuts(dcgan):
    decoder = nn.Sequential(nn.ConvTranspose2d(1, 2, 4, 2, 1), nn.ReLU(), nn.Conv2d(2, 1, 3, padding=1))
    whole, x, code = Followed(nn.Sequential(nn.Conv2d(1, 1, 3, 2, 1), nn.MaxPool2d(2)), decoder).eval(), torch.rand(1, 1, 4, 12), Z.view(3, 1, 1, 3)
    export("conv-ae.onnx", whole, x)
    start = "/generator/generator.1/MaxPool_output_0"
    refuse("conv-ae.onnx", f"`from` '{start}'")
    expect("conv-ae.onnx", decoder(code), True, **{"from": start})
    save_script("conv-ae.pt", torch.jit.trace(whole, x))
    expect("conv-ae.pt", decoder(code), True, latentShape="1x1x3", **{"from": "rest"})
    expect("conv-ae.pt", decoder(Z[:, :1, None, None]), True, latent=Z[:, :1], **{"from": "rest"})
    torch.save(decoder.state_dict(), "code.pth")
    expect("code.pth", decoder(code), latentShape="1x1x3", layers="conv_transpose:0:stride=2:padding=1,relu,conv:2:padding=1")
    refuse("code.pth", "too many parts", layers="conv_transpose:0,softmax:2")
    export("bytes.onnx", Followed(dcgan, Bytes()).eval(), PIXEL)
    refuse("bytes.onnx", "Cast", "`to` '/rest/Add_output_0'")
    save_script("bytes.pt", torch.jit.trace(Followed(dcgan, Bytes()).eval(), PIXEL))
    refuse("bytes.pt", "rounds", "`to` 'generator'")
    export("judged.onnx", Followed(dcgan, nn.Sequential(nn.Flatten(), nn.Linear(64, 1), nn.Sigmoid())).eval(), PIXEL)
    refuse("judged.onnx", "`to` '/generator/generator.7/Tanh_output_0'")
    series = nn.Sequential(nn.Linear(3, 4), Shaped(2, 2))
    export("recurrent.onnx", Followed(series, nn.GRU(2, 2)), Z, output_names=["all", "last"])
    refuse("recurrent.onnx", "GRU", "batch and steps seem swapped", to="all")
    export("cumulative.onnx", Followed(series, Cumulative()), Z)
    refuse("cumulative.onnx", "CumSum", "`to` '/generator/generator.1/Reshape_output_0'")


def heads():
    module = Heads().eval()
    both = torch.cat(module(Z), 1)
    export("heads.onnx", module, Z, output_names=["mean", "lv"])
    refuse("heads.onnx", "`logVariance`", "lv")
    expect("heads.onnx", both, True, logVariance="lv")
    save_script("heads.pt", torch.jit.trace(module, Z))
    refuse("heads.pt", "`logVariance`", "output:1")
    expect("heads.pt", both, True, logVariance="1")
    save_script("heads-ae.pt", torch.jit.trace(Followed(nn.Linear(6, 3), module), both[:, :6]))
    refuse("heads-ae.pt", "rest:0 (from linear (in 'rest.mean'))", to="rest", **{"from": "rest"})
    expect("heads-ae.pt", both, True, warns="rest:1 (from linear (in 'rest.logvar'))", to="rest", logVariance="1", **{"from": "rest"})
    torch.save(module.state_dict(), "heads.pth")
    expect("heads.pth", both, layers="body,relu,mean", logVariance="logvar")
    refuse("mixed-13.onnx", "no tensor named 'third-half'", logVariance="third-half")
    export("halves.onnx", halves := nn.Linear(3, 4), Z)
    expect("halves.onnx", halves(Z), True, logVariance="second-half")
    expect("halves.onnx", halves(Z).roll(2, 1), True, logVariance="first-half")
    in_formats("mixed", Mixed().eval(), (Z,), (13,))


def write():
    cuts(sequentials())
    in_formats("styled", Styled().eval(), (Z,), (13, -16, "traced", "frozen"))
    in_formats("labelled", Labelled().eval(), (PIXEL, LABELS.view(3, 4, 1, 1)), (-11, "traced"), LABELS)
    in_formats("plane", Embedded().eval(), (Z, CLASSES), (13, "scripted"), LABELS)
    in_formats("scattered", Scattered().eval(), (Z, CLASSES), (-9, 13, "traced"), LABELS)
    keras()
    heads()
