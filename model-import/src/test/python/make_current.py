"""Writes the fixtures of a current PyTorch, in every format. Needs conda-forge's pytorch-cpu 2.9, onnx and onnxscript."""
import json
import os
import sys
from pathlib import Path

import numpy as np
import onnx
import torch
import torch.nn as nn
import torch.nn.functional as F
from onnx import helper, numpy_helper
from onnx.reference import ReferenceEvaluator

sys.dont_write_bytecode = True
os.environ["FIXTURES"] = "current"
from kit import CASES, CLASSES, LABELS, Z, expect, refuse, save_script  # noqa: E402


class Attending(nn.Module):
    """Each way to mask an attention, with fewer heads for the keys in one."""

    def __init__(self, grouped):
        super().__init__()
        self.fc, self.bias, self.grouped = nn.Linear(3, 72), nn.Parameter(torch.randn(3, 3)), grouped

    def forward(self, z):
        q, k, v = self.fc(z).view(-1, 3, 4, 3, 2).unbind(1)
        allowed = torch.ones(3, 3, dtype=torch.bool).triu()
        x = F.scaled_dot_product_attention(q, k, v, is_causal=True)
        x = x + F.scaled_dot_product_attention(q, k, v, allowed, scale=0.3)
        if self.grouped:
            x = x + F.scaled_dot_product_attention(q, k[:, :2], v[:, :2], enable_gqa=True)
        x = x + F.scaled_dot_product_attention(q, k, v, self.bias.softmax(0))
        scores = torch.einsum("bhic,bhjc->bhij", q, k).masked_fill(~allowed, float("-inf"))
        return x + torch.einsum("...ij,...jc,ik->...kc", scores.softmax(-1), v, self.bias)


class Causal(nn.Module):
    def __init__(self):
        super().__init__()
        self.fc, self.layer = nn.Linear(3, 12), nn.TransformerEncoderLayer(4, 2, 6, batch_first=True)
        self.normed_first = nn.TransformerEncoderLayer(4, 2, 6, activation="gelu", batch_first=True, norm_first=True)
        self.heads = nn.MultiheadAttention(4, 2, batch_first=True)
        for weights in self.parameters():
            weights.uniform_(-1, 1)

    def forward(self, z):
        x = self.fc(z).view(-1, 3, 4) + (torch.arange(4) % 3).cumsum(0)
        x = self.normed_first(self.layer(x, torch.triu(torch.full((3, 3), float("-inf")), 1)))
        return self.heads(x, x, x, attn_mask=torch.triu(torch.ones(3, 3), 1).bool())[0]


class Labelled(nn.Module):
    def __init__(self):
        super().__init__()
        self.fc = nn.utils.parametrizations.spectral_norm(nn.Linear(7, 4))
        self.gru = nn.GRU(4, 3, 2, batch_first=True)

    def forward(self, z, y):
        return self.gru(self.fc(torch.cat([z, F.one_hot(y, 4).float()], 1))[:, None].repeat(1, 2, 1))[0]


def stripped(file):
    """Drops the stack traces, which hold paths on the machine that made the fixture."""
    model = onnx.load(file, load_external_data=False)
    graph = model.graph
    for part in (model, graph, *graph.node, *graph.input, *graph.output, *graph.value_info, *graph.initializer):
        part.ClearField("metadata_props")
        part.ClearField("doc_string")
    Path(file).write_bytes(model.SerializeToString())


def write(name, module, inputs, formats, unchecked="", **more):
    signal, one = module.eval()(*inputs), tuple(x[:1] for x in inputs)
    for kind in formats.split():
        file = f"{name}-{kind}." + dict(traced="pt", fused="pt", scripted="pt", pickled="pth").get(kind, "onnx")
        with torch.set_grad_enabled(kind != "fused"):
            if kind == "pickled":
                torch.save(module, file)
            elif file.endswith(".pt"):
                save_script(file, torch.jit.script(module) if kind == "scripted" else torch.jit.trace(module, inputs, check_trace=False))
            else:
                torch.onnx.export(module, one, file, input_names=["z", "y"][:len(one)], dynamo=kind != "legacy", verbose=False,
                                  opset_version=23 if kind == "opset23" else None, external_data=kind == "external")
                stripped(file)
        runs = file.endswith("onnx")
        expect(file, signal, runs and kind not in unchecked, verify=str(runs), **more)


def attention_of_three_axes():
    """What PyTorch does not write: heads inside the last axis, and a soft cap."""
    weights = {name: np.random.default_rng(n).standard_normal((3, size), "f") for n, (name, size) in enumerate(dict(q=24, k=12, v=12).items())}
    nodes = [node for name in weights for node in (helper.make_node("MatMul", ["z", name], [name + "1"]),
                                                   helper.make_node("Reshape", [name + "1", "shape"], [name + "2"]))]
    nodes.append(helper.make_node("Attention", ["q2", "k2", "v2"], ["x"], q_num_heads=4, kv_num_heads=2, softcap=1.5))
    tensors = [numpy_helper.from_array(t, name) for name, t in dict(weights, shape=np.array([0, 3, -1])).items()]
    ports = [[helper.make_tensor_value_info(name, 1, shape)] for name, shape in (("z", ["n", 3]), ("x", None))]
    model = helper.make_model(helper.make_graph(nodes, "g", *ports, tensors), opset_imports=[helper.make_opsetid("", 23)])
    onnx.save(model, "packed-heads.onnx")
    expect("packed-heads.onnx", ReferenceEvaluator(model).run(None, {"z": Z.numpy()})[0])


plain = nn.Sequential(nn.Linear(3, 96), nn.RMSNorm(96), nn.Unflatten(1, (6, 4, 4)), nn.RMSNorm([4, 4], 0.1, False), nn.ConvTranspose2d(6, 1, 2))
plain[1].weight.uniform_(0.5, 1.5)
write("modern", plain, (Z,), "external traced scripted pickled")
write("normed", nn.Sequential(*plain[:3], plain[4]), (Z,), "opset23")
write("unflatten", nn.Sequential(plain[0], plain[2], plain[4]), (Z,), "legacy")
write("attending", Attending(False), (Z,), "legacy")
write("attending", Attending(True), (Z,), "dynamo opset23 traced scripted", "opset23")
write("causal", Causal(), (Z,), "legacy dynamo opset23 traced fused", "opset23")
write("labelled", Labelled(), (Z, CLASSES), "dynamo traced", labels=LABELS, conditionInput="y")
attention_of_three_axes()


class Sorting(nn.Module):
    def forward(self, x):
        return x.sort()[0]


save_script("sorting.pt", torch.jit.trace(nn.Sequential(nn.Linear(3, 4), Sorting(), nn.Linear(4, 5)), Z))
refuse("sorting.pt", "sort")
for case in CASES:
    case["file"] = "../current/" + case["file"]
Path("cases.json").write_text("[\n" + ",\n".join(json.dumps(case) for case in CASES) + "\n]\n")
