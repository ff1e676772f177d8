"""Writes the import tests' fixtures with the real exporters. Needs Debian's python3-torch and python3-onnx.

    /usr/bin/python3 model-import/src/test/python/make_fixtures.py

cases.json lists each file with its import options, and either outputs that PyTorch or NumPy computed or
words that its refusal must contain.
"""
import collections
import copy
import json
import os
import pickle
import struct
import sys
from pathlib import Path

import numpy as np
import onnx
import torch
import torch.nn as nn
import torch.nn.functional as F
from onnx import TensorProto, helper

sys.dont_write_bytecode = True
import advice
import drawn
import faults  # noqa: E402
import graphs
import recurrent  # noqa: E402
from kit import CASES, CLASSES, LABELS, Z, expect, export, handwritten, refuse, save_script, settled  # noqa: E402


def chain(*activations, width=5):
    layers = [nn.Linear(3, width)]
    for activation in activations:
        layers += [activation, nn.Linear(width, width)]
    for layer in layers[::2]:
        layer.weight.mul_(2.5)
    return settled(nn.Sequential(*layers))


class Gan(nn.Module):
    def __init__(self):
        super().__init__()
        self.body = nn.Sequential(nn.Linear(3, 6), nn.BatchNorm1d(6, 0.8), nn.LeakyReLU(0.2, True), nn.Dropout(0.3))
        self.head = nn.Linear(6, 12)  # declared before the layer that runs ahead of it
        self.middle = nn.Linear(6, 6, bias=False)

    def forward(self, z):
        h = F.elu(self.middle(self.body(z.view(z.size(0), -1))), 0.7)
        return ((torch.tanh(self.head(h)) + 1) / 2).view(z.size(0), 3, 2, 2).permute(0, 2, 3, 1).clamp(0, 1)


class SpeltOut(nn.Module):
    def __init__(self):
        super().__init__()
        self.a, self.b, self.c, self.d = nn.Linear(3, 5), nn.Linear(5, 5), nn.Linear(5, 5), nn.Linear(5, 6)

    def forward(self, z):
        x = self.a(z)
        x = self.b(0.5 * x * (1 + torch.tanh(0.7978845608 * (x + 0.044715 * x ** 3))))
        x = self.c(torch.sigmoid(x) * x)
        return 1 / (1 + torch.exp(-self.d(torch.maximum(x, 0.1 * x))))


class Vae(nn.Module):
    def __init__(self):
        super().__init__()
        self.conv, self.mu, self.logvar = nn.Conv1d(1, 1, 3), nn.Linear(10, 3), nn.Linear(10, 3)
        self.fc3, self.fc4 = nn.Linear(3, 6), nn.Linear(6, 12)

    def decode(self, z):
        return torch.sigmoid(self.fc4(F.relu(self.fc3(z))))

    def forward(self, x):
        h = F.relu(self.conv(x.unsqueeze(1))).flatten(1)
        mu, logvar = self.mu(h), self.logvar(h)
        return self.decode(mu + torch.randn_like(mu) * torch.exp(0.5 * logvar)), mu, logvar


class Autoencoder(nn.Module):
    def __init__(self):
        super().__init__()
        self.encoder = nn.Sequential(nn.Linear(12, 6), nn.ReLU(), nn.Linear(6, 3))
        self.decoder = nn.Sequential(nn.Linear(3, 6), nn.ReLU(), nn.Linear(6, 12), nn.Sigmoid())

    def forward(self, x):
        return self.decoder(self.encoder(x)).view(x.size(0), 3, 4)


class Conditional(nn.Module):
    def __init__(self, embed):
        super().__init__()
        self.embed = nn.Embedding(4, 4) if embed else nn.Identity()
        self.a, self.b = nn.Linear(7, 6), nn.Linear(10, 8)

    def forward(self, z, y):
        y = self.embed(y)
        return torch.tanh(self.b(torch.cat([F.relu(self.a(torch.cat([y, z], 1))), y], -1)))


class Residual(nn.Module):
    def __init__(self):
        super().__init__()
        self.a, self.b = nn.Linear(3, 5), nn.Linear(5, 5)

    def forward(self, z):
        h = F.relu(self.a(z))
        return h + F.relu(self.b(h))


class Moody(nn.Module):
    def __init__(self):
        super().__init__()
        self.a = nn.Linear(3, 5)

    def forward(self, z):
        return torch.relu(self.a(z)) if bool(z.sum() > 0) else torch.tanh(self.a(z))


class Writer(nn.Module):
    def __init__(self):
        super().__init__()
        self.a = nn.Linear(3, 5)

    def forward(self, z):
        torch.save(z, "written-by-a-model")
        return self.a(z)


GAN, VAE, AE, SPELT = settled(Gan()), Vae().eval(), Autoencoder().eval(), SpeltOut().eval()
EVERY = chain(nn.ReLU(), nn.PReLU(5), nn.GELU(), nn.SiLU(), nn.ELU(), nn.Softplus(2), nn.ReLU6(), nn.Hardsigmoid(),
              nn.Hardtanh(-0.5, 2.0), nn.Tanh(), nn.SELU(), nn.GELU("tanh"), nn.Sigmoid())
EACH = {f"act{i}": chain(a) for i, a in enumerate(list(EVERY)[1::2])}
JOINED, EMBEDDED = Conditional(False).eval(), Conditional(True).eval()
X = torch.rand(2, 12)


def exported_onnx():
    for opset, dynamic in ((7, False), (9, True), (13, True), (17, False)):
        export(f"gan-{opset}.onnx", GAN, Z, opset, dynamic)
        expect(f"gan-{opset}.onnx", GAN(Z), True)
    for name, module in {**EACH, "every": EVERY, "spelt": SPELT}.items():
        export(f"{name}.onnx", module, Z)
        expect(f"{name}.onnx", module(Z), True)
    export("functions.onnx", copy.deepcopy(EVERY), Z, 15, export_modules_as_functions={nn.Linear, nn.ELU, nn.GELU})
    expect("functions.onnx", EVERY(Z), True)
    export("unbatched.onnx", EACH["act0"], Z[0], dynamic=False)
    expect("unbatched.onnx", EACH["act0"](Z), True)
    export("vae.onnx", VAE, X, names=["x"], output_names=["recon", "mu", "logvar"])
    start = next(n.input[0] for n in onnx.load("vae.onnx").graph.node if "fc3.weight" in n.input)
    expect("vae.onnx", VAE.decode(Z), True, **{"from": start})
    refuse("vae.onnx", "`to`", f"`from` '{start}'")
    refuse("vae.onnx", "draws noise", "/RandomNormalLike", f"`from` '{start}'", to="recon")
    export("ae.onnx", AE, X, names=["x"])
    start = "/encoder/encoder.2/Gemm_output_0"
    expect("ae.onnx", AE.decoder(Z), True, **{"from": start})
    expect("ae.onnx", AE.decoder[:3](Z), True, to="/decoder/decoder.2/Gemm_output_0", **{"from": start})
    refuse("ae.onnx", f"`from` '{start}'")
    refuse("ae.onnx", "no tensor named 'nope'", start, **{"from": "nope"})
    export("joined.onnx", JOINED, (Z, LABELS), names=["z", "y"])
    expect("joined.onnx", JOINED(Z, LABELS), True, labels=LABELS, conditionInput="y")
    refuse("joined.onnx", "y]", "`conditionInput`")
    export("embedded.onnx", EMBEDDED, (Z, CLASSES), names=["z", "y"])
    expect("embedded.onnx", EMBEDDED(Z, CLASSES), True, labels=LABELS, conditionInput="y")
    columns = nn.Sequential(nn.Linear(7, 9), nn.Tanh())
    export("columns.onnx", columns, torch.zeros(1, 7))
    expect("columns.onnx", columns(torch.cat([Z[:, :1], LABELS, Z[:, 1:]], 1)), True, labels=LABELS, conditionColumns="1-4")
    for name, module in (("residual", Residual()), ("mish", chain(nn.Mish())), ("layernorm", chain(nn.LayerNorm(5)))):
        export(f"{name}.onnx", module, Z, 17)
        expect(f"{name}.onnx", module(Z), True)
    refuse("gan-13.onnx", "leave `layers` out", layers="0,relu")

    model = onnx.load("gan-13.onnx")
    onnx.save(model, "external.onnx", save_as_external_data=True, location="external.data", size_threshold=0)
    expect("external.onnx", GAN(Z), True)
    for name, location in (("escaping", "../outside.data"), ("orphan", "missing.data")):
        model = onnx.load("external.onnx", load_external_data=False)
        model.graph.initializer[0].external_data[0].value = location
        Path(f"{name}.onnx").write_bytes(model.SerializeToString())
        refuse(f"{name}.onnx", location)


def handwritten_onnx():
    rng, z, node = np.random.default_rng(0), Z.numpy(), helper.make_node
    w, b, v, c = (rng.standard_normal(s).astype("f") for s in ((3, 4), 4, (4, 6), 6))

    dense = [node("MatMul", ["z", "w"], ["a"]), node("Add", ["b", "a"], ["h"]), node("Relu", ["h"], ["r"]), node("Gemm", ["r", "v", "c"], ["x"])]
    plain = np.maximum(z @ w + b, 0) @ v + c
    for name, kind, code, tolerance in (("half", "f2", TensorProto.FLOAT16, 2e-2), ("double", "f8", TensorProto.DOUBLE, 1e-5), ("single", "f4", 1, 1e-5)):
        handwritten(f"typed-{name}.onnx", dense, {k: t.astype(kind) for k, t in dict(w=w, b=b, v=v, c=c).items()}, kind=code, raw=False)
        expect(f"typed-{name}.onnx", plain, True, tolerance)
    handwritten("shapeless.onnx", dense, dict(w=w, b=b, v=v, c=c), shape=None)
    expect("shapeless.onnx", plain, True)
    handwritten("nan.onnx", dense, dict(w=w, b=b, v=v * np.nan, c=c))
    refuse("nan.onnx", "NaN")
    handwritten("misfit.onnx", dense, dict(w=w, b=b, v=v.T, c=c))
    refuse("misfit.onnx", "Gemm", "4 values", "6")
    handwritten("gemm.onnx", [node("Transpose", ["z"], ["t"]), node("Gemm", ["t", "w", "b"], ["h"], transA=1, transB=1, alpha=0.5, beta=-2.0),
                       node("Gemm", ["v", "h"], ["u"], transA=1, transB=1), node("Transpose", ["u"], ["s"]), node("Sigmoid", ["s"], ["p"]),
                       node("Constant", [], ["k"], value_float=2.0), node("Sub", ["k", "p"], ["q"]), node("Div", ["q", "c"], ["x"])],
         dict(w=w.T.copy(), b=b, v=v, c=c))
    expect("gemm.onnx", (2 - 1 / (1 + np.exp(-(0.5 * z @ w - 2 * b) @ v))) / c, True, 1e-4)
    handwritten("column.onnx", [node("MatMul", ["w", "z"], ["h"]), node("Tanh", ["h"], ["x"])], dict(w=w.T.copy()), shape=(3, 1))
    expect("column.onnx", np.tanh(z @ w), True)
    handwritten("opset6.onnx", [node("Gemm", ["z", "w", "b"], ["h"], broadcast=1), node("Dropout", ["h"], ["d"], is_test=1),
                         node("Clip", ["d"], ["r"], min=-1.0), node("Mul", ["r", "b"], ["x"], broadcast=1)], dict(w=w, b=b), 6, (1, 3))
    expect("opset6.onnx", np.maximum(z @ w + b, -1) * b, True)
    # The pattern by which tf2onnx writes a Keras Dense, BatchNormalization and Reshape.
    handwritten("keras-like.onnx", [node("MatMul", ["z", "w"], ["a"]), node("Mul", ["a", "b"], ["m"]), node("Add", ["m", "b"], ["h"]),
                             node("Softplus", ["h"], ["r"]), node("Shape", ["r"], ["s"]), node("Cast", ["s"], ["s32"], to=6),
                             node("Slice", ["s32", "zero", "one", "zero"], ["n"]), node("Concat", ["n", "rest"], ["t"], axis=0),
                             node("Cast", ["t"], ["t64"], to=7), node("Reshape", ["r", "t64"], ["u"]), node("Squeeze", ["u", "last"], ["x"])],
         dict(w=w, b=b, zero=np.array([0]), one=np.array([1]), last=np.array([-1]), rest=np.array([2, 2, 1], "i4")))
    expect("keras-like.onnx", np.logaddexp(0, z @ w * b + b), True)
    # What the dynamo exporter writes for GELU and softplus.
    handwritten("opset20.onnx", [node("Gemm", ["z", "w", "b"], ["h"]), node("Gelu", ["h"], ["g"], approximate="tanh"), node("Gemm", ["g", "v", "c"], ["u"]),
                          node("Softplus", ["u"], ["s"]), node("Greater", ["u", "k"], ["big"]), node("Where", ["big", "u", "s"], ["x"])],
         dict(w=w, b=b, v=v, c=c, k=np.array(20, "f")), 20)
    expect("opset20.onnx", np.logaddexp(0, F.gelu(torch.tensor(z @ w + b), approximate="tanh").numpy() @ v + c), True)
    # At batch size 1 this is a plain layer; at its real size of 2 it mixes the rows.
    handwritten("mixing.onnx", [node("Gemm", ["z", "w", "b"], ["h"]), node("Gather", ["h", "end"], ["l"]), node("Add", ["h", "l"], ["x"])],
         dict(w=w, b=b, end=np.array([-1])), shape=(2, 3))
    refuse("mixing.onnx", "mixes the samples")
    handwritten("bomb.onnx", [node("ConstantOfShape", ["s"], ["w"]), node("MatMul", ["z", "w"], ["x"])], dict(s=np.array([3, 80_000_000])))
    refuse("bomb.onnx", "far more computation")


def torchscript():
    for name, module in (("gan", GAN), ("every", EVERY), ("spelt", SPELT)):
        scripted = torch.jit.script(module)
        for kind, made in (("traced", torch.jit.trace(module, Z)), ("scripted", scripted), ("frozen", torch.jit.freeze(scripted))):
            save_script(f"{name}-{kind}.pt", made)
            expect(f"{name}-{kind}.pt", module(Z), True)
    for kind, vae, ae in (("traced", torch.jit.trace(VAE, X, check_trace=False), torch.jit.trace(AE, X)), ("scripted", torch.jit.script(VAE), torch.jit.script(AE))):
        save_script(f"vae-{kind}.pt", vae)
        expect(f"vae-{kind}.pt", VAE.decode(Z), kind == "scripted", **{"from": "fc3"})
        refuse(f"vae-{kind}.pt", "`from` 'fc3'")
        save_script(f"ae-{kind}.pt", ae)
        expect(f"ae-{kind}.pt", AE.decoder(Z), True, to="decoder", **{"from": "decoder"})
    refuse("ae-traced.pt", "`from` 'decoder.0'")
    save_script("joined.pt", torch.jit.trace(JOINED, (Z, LABELS)))
    expect("joined.pt", JOINED(Z, LABELS), True, labels=LABELS, conditionInput="y:4")
    refuse("joined.pt", "y:SIZE", conditionInput="y")
    save_script("embedded.pt", torch.jit.script(EMBEDDED))
    expect("embedded.pt", EMBEDDED(Z, CLASSES), True, labels=LABELS, conditionInput="y")
    save_script("writer.pt", torch.jit.script(writer := Writer()))
    expect("writer.pt", writer.a(Z))
    for name, module, word in (("training", Gan(), "eval"), ("moody", Moody(), "If")):
        save_script(f"{name}.pt", torch.jit.script(module))
        refuse(f"{name}.pt", word)
    save_script("residual.pt", torch.jit.script(residual := Residual()))
    expect("residual.pt", residual(Z), True)


def safetensors(file, tensors):
    header, data = {"__metadata__": {"format": "pt"}}, b""
    for name, t in sorted(tensors.items()):
        raw = t.contiguous().view(-1).view(torch.uint8).numpy().tobytes()
        kind = {torch.float32: "F32", torch.bfloat16: "BF16", torch.int64: "I64", torch.uint8: "U8"}[t.dtype]
        header[name], data = dict(dtype=kind, shape=list(t.shape), data_offsets=[len(data), len(data) + len(raw)]), data + raw
    text = json.dumps(header).encode()
    Path(file).write_bytes(struct.pack("<Q", len(text)) + text + data)


class Payload:
    def __reduce__(self):
        return os.system, ("touch written-by-a-model",)


def weights():
    # The legacy format would copy each class's source and its path into the file.
    torch.serialization.get_source_lines_and_file = lambda cls: (["pass"], 0, "module.py")
    net = settled(nn.Sequential(nn.Linear(3, 6), nn.BatchNorm1d(6, 0.8), nn.LeakyReLU(0.2), nn.Linear(6, 6), nn.PReLU(6), nn.Linear(6, 8), nn.Tanh()))
    layers, state, x = "0,1:0.8,leaky_relu:0.2,3,prelu:4,5,tanh", net.state_dict(), net(Z)
    convert = lambda f: collections.OrderedDict((k, f(t) if t.is_floating_point() else t) for k, t in state.items())  # noqa: E731
    flat, views = torch.zeros(400), {}
    for i, (key, t) in enumerate(state.items()):
        views[key] = flat[50 * i // 2:][:t.numel()].view(t.shape).copy_(t) if t.dim() == 1 else t.t().contiguous().t()
    contents = {"state": (state, 1e-5), "views": (views, 1e-5), "f64": (convert(torch.Tensor.double), 1e-5),
                "f16": (convert(torch.Tensor.half), 5e-3), "bf16": (convert(torch.Tensor.bfloat16), 4e-2),
                "lightning": ({"epoch": 3, "state_dict": {"model.decoder." + k: t for k, t in state.items()}, "hyper": Payload()}, 1e-5),
                "checkpoint": ({"model_state_dict": {"module." + k: nn.Parameter(t, False) for k, t in state.items()},
                                "optimizer": {"state": {0: {"exp_avg": torch.ones(6, 3)}}}, "loss": np.float64(1)}, 1e-5)}
    for zipped, suffix in ((True, "pth"), (False, "legacy")):
        for name, (content, tolerance) in contents.items():
            torch.save(content, f"{name}.{suffix}", _use_new_zipfile_serialization=zipped)
            expect(f"{name}.{suffix}", x, tolerance=tolerance, layers=layers)
        for name, module in (("module", net), ("every", EVERY)):
            torch.save(module, f"{name}.{suffix}", _use_new_zipfile_serialization=zipped)
            expect(f"{name}.{suffix}", module(Z))
    for device in ("cuda:0", "mps"):  # the device is only a tag beside each storage
        tag, torch.serialization.location_tag = torch.serialization.location_tag, lambda storage: device
        torch.save(state, f"{device[:4]}.pth", pickle_protocol=4)
        torch.serialization.location_tag = tag
        expect(f"{device[:4]}.pth", x, layers=layers)
    torch.save(convert(lambda t: type("Device", (), {"__reduce__": lambda _: (
        torch._utils._rebuild_device_tensor_from_numpy, (t.numpy(), t.dtype, "mps", False))})()), "through-numpy.pth")
    expect("through-numpy.pth", x, layers=layers)
    refuse("state.pth", "`layers`. The tensors are:", "5.weight [8, 6]")
    refuse("state.pth", "'rellu'", layers="0,rellu")
    refuse("state.pth", "8 values", layers="0,5,3")
    torch.save({"G": state, "ema": state}, "two.pth")
    refuse("two.pth", "ema.0.weight", layers=layers.replace("1:0.8,", ""))
    expect("two.pth", net[0](Z), warns="G.1", layers="G.0")
    torch.save(AE, "ae.pth")
    expect("ae.pth", AE.decoder(Z), **{"from": "decoder"})
    expect("ae.pth", AE.decoder[:2](Z), to="decoder.1", **{"from": "decoder.0"})
    expect("ae.pth", AE.decoder(Z), layers="decoder.0,relu,decoder.2,sigmoid")
    refuse("ae.pth", "forward()", "[encoder, decoder]")
    torch.save(VAE.state_dict(), "vae.pth")
    refuse("vae.pth", "`layers` fc3,ACTIVATION,fc4,ACTIVATION")
    refuse("vae.pth", "conv_transpose:conv", layers="conv")
    Path("plain.pkl").write_bytes(pickle.dumps(Payload()))
    refuse("plain.pkl", "torch.save")

    safetensors("unaligned.safetensors", {**state, "0-stray-byte": torch.ones(1, dtype=torch.uint8)})
    expect("unaligned.safetensors", x, layers=layers)
    safetensors("bf16.safetensors", convert(torch.Tensor.bfloat16))
    expect("bf16.safetensors", x, tolerance=4e-2, layers=layers)
    np.savez_compressed("state.npz", note=np.array(["text"]), **{k: np.array(t.numpy(), ">f8", order="F") for k, t in state.items()})
    expect("state.npz", x, layers=layers)
    (w1, b1), (w2, b2) = ((m.weight.numpy(), m.bias.numpy()) for m in AE.decoder[::2])
    np.savez("named.npz", W1=w1, b1=b1, W2=w2.T, b2=b2, **{"dense/kernel:0": w1.T, "dense/bias:0": b1})
    expect("named.npz", AE.decoder(Z), layers="W1+b1,relu,W2+b2,sigmoid")
    expect("named.npz", AE.decoder(Z), layers="dense,relu,W2+b2,sigmoid")


def normalised_weights():
    for name, norm in (("weightnorm", nn.utils.weight_norm), ("spectral", nn.utils.spectral_norm), ("parametrised", nn.utils.parametrizations.spectral_norm)):
        net = nn.Sequential(norm(nn.Linear(3, 6)), nn.ReLU(), norm(nn.Linear(6, 8)), nn.Sigmoid())
        for parameter in net.parameters():
            parameter.mul_(1 + torch.rand_like(parameter))
        net(Z)  # a pass in training mode runs the power iteration
        x = net.eval()(Z)
        torch.save(net.state_dict(), f"{name}.pth")
        expect(f"{name}.pth", x, layers="0,relu,2,sigmoid")
        refuse(f"{name}.pth", "`layers` 0,ACTIVATION,2,ACTIVATION")
        if name != "parametrised":
            export(f"{name}.onnx", net, Z)
            expect(f"{name}.onnx", x, True)
            save_script(f"{name}.pt", torch.jit.trace(net, Z))
            expect(f"{name}.pt", x, True)


class Classy(nn.Module):
    def __init__(self):
        super().__init__()
        self.label_emb, self.model = nn.Embedding(4, 4), nn.Sequential(nn.Linear(7, 6), nn.ReLU(), nn.Linear(6, 8))

    def forward(self, z, y):
        return self.model(torch.cat([F.one_hot(y, 4).float(), z], 1))


class Several(Vae):
    def forward(self, z):
        return {"latent": z * 2, "image": self.decode(z).view(3, 3, 4)}


def entry_points():
    classy = Classy().eval()
    torch.save(classy.state_dict(), "classy.pth")
    expect("classy.pth", classy.model(torch.cat([classy.label_emb(CLASSES), Z], 1)), labels=LABELS, layers="embed_first:label_emb,0,relu,2")
    refuse("classy.pth", "`layers`. The tensors are:", "label_emb.weight")
    refuse("classy.pth", "bypass", layers="0,relu,2", conditionColumns="0-3")
    refuse("state.pth", "skips '1.weight'", layers="0,relu,3,prelu:4,5")
    export("onehot.onnx", classy, (Z, CLASSES), names=["z", "y"])
    save_script("onehot.pt", torch.jit.trace(classy, (Z, CLASSES)))
    for file in ("onehot.onnx", "onehot.pt"):
        expect(file, classy(Z, CLASSES), True, labels=LABELS, conditionInput="y")
    save_script("method.pt", torch.jit.trace_module(VAE, {"decode": Z}))
    expect("method.pt", VAE.decode(Z), True)
    expect("method.pt", VAE.decode(Z), True, **{"from": "fc3"})
    save_script("methods.pt", torch.jit.trace_module(VAE, {"forward": X, "decode": Z}, check_trace=False))
    expect("methods.pt", VAE.decode(Z), True, **{"from": "decode"})
    refuse("methods.pt", "[decode]", "output:0")
    save_script("several.pt", torch.jit.trace(several := Several().eval(), Z, strict=False))
    expect("several.pt", several.decode(Z), True, to="output:image")
    export("encoder.onnx", AE.encoder, X)
    refuse("encoder.onnx", "as an encoder does")


exported_onnx()
handwritten_onnx()
torchscript()
weights()
normalised_weights()
entry_points()
graphs.write()
faults.write()
advice.write()
drawn.write()
recurrent.write()
Path("cases.json").write_text("[\n" + ",\n".join(json.dumps(case) for case in CASES) + "\n]\n")
