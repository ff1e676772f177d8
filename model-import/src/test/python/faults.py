"""Files that an importer could misread without a word. Each must be imported rightly, refused or warned of."""
import numpy as np
import onnx
import torch
import torch.nn as nn
from onnx import helper

from kit import Z, expect, export, handwritten, refuse, save_script, settled


class Spelt(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.a, self.b, self.function = nn.Linear(3, 5), nn.Linear(5, 6), function

    def forward(self, z):
        return self.b(self.function(3 * self.a(z)))


def through_view(x):
    x[:, :2] *= 5
    return x


def under_view(x):
    view = x.view(-1, 5)
    x.relu_()
    return view


def spellings():
    right = {"leaky": lambda x: torch.where(x >= 0, x, 0.3 * x), "elu": lambda x: torch.where(x > 0, x, 0.5 * (x.exp() - 1)),
             "masked": lambda x: x * (x > 0).float(), "capped": lambda x: torch.where(x > 1.5, torch.full_like(x, 1.5), x),
             "zeros": lambda x: torch.max(x, torch.zeros(3, 5))}
    wrong = {"threshold": lambda x: x * (x > 0.03).float(), "far": lambda x: x.relu() * (x < 500).float(),
             "notch": lambda x: x.relu() * ((x - 0.52) ** 2 > 1e-5).float()}
    for name, function in {**right, **wrong}.items():
        export(f"spelt-{name}.onnx", module := Spelt(function), Z, 16, False)
        if name in right:
            expect(f"spelt-{name}.onnx", module(Z), True)
        else:
            refuse(f"spelt-{name}.onnx", "jumps", verify="false")
    save_script("spelt-zeros.pt", torch.jit.trace(module := Spelt(right["zeros"]), Z))
    expect("spelt-zeros.pt", module(Z), True)
    export("spelt-bump.onnx", module := Spelt(lambda x: x.relu() + torch.exp(-1e5 * (x - 0.04) ** 2)), Z)
    expect("spelt-bump.onnx", module(Z), True)
    rows = torch.randn(3, 5)
    export("rows.onnx", Spelt(lambda x: x + rows), Z, dynamic=False)
    refuse("rows.onnx", "batch of 3", verify="false")
    for function in (through_view, under_view):
        save_script(f"{function.__name__}.pt", torch.jit.trace(Spelt(function), Z))
    refuse("through_view.pt", "changed in place", verify="false")
    refuse("under_view.pt", "changed in place", verify="false")


def overloads():
    """This release of onnx has no field for an overload, so it is appended as bytes."""
    def overloaded(message, field, name):
        message.MergeFromString(bytes([field << 3 | 2, len(name)]) + name.encode())
        return message

    w, opsets = np.random.default_rng(1).standard_normal((3, 4)).astype("f"), [helper.make_opsetid("", 13)]
    calls = [overloaded(helper.make_node("Act", [x], [y], domain="own"), 8, name) for x, y, name in (("h", "t", "Tanh"), ("t", "x", "Relu"))]
    handwritten("overloads.onnx", [helper.make_node("MatMul", ["z", "w"], ["h"]), *calls], dict(w=w))
    model = onnx.load("overloads.onnx")
    model.opset_import.append(helper.make_opsetid("own", 1))
    model.functions.extend(overloaded(helper.make_function("own", "Act", ["a"], ["b"], [helper.make_node(name, ["a"], ["b"])], opsets), 13, name)
                           for name in ("Tanh", "Relu"))
    onnx.save(model, "overloads.onnx")
    expect("overloads.onnx", np.maximum(np.tanh(Z.numpy() @ w), 0))


def weights():
    nested = settled(nn.Sequential(nn.Sequential(nn.Linear(3, 5), nn.BatchNorm1d(5)), nn.Linear(5, 5)))
    state, layers = nested.state_dict(), "0.0,0.1,1"
    torch.save(state, "nested.pth")
    expect("nested.pth", nested(Z), layers=layers)
    torch.save({**state, "1.lora_A": torch.ones(1, 5), "1.lora_B": torch.ones(5, 1)}, "adapted.pth")
    refuse("adapted.pth", "1.lora_A", layers=layers)
    torch.save({"model": state, "ema": state}, "twins.pth")
    expect("twins.pth", nested(Z), warns="'ema.0.0'", layers=layers)
    named = settled(nn.ModuleDict(dict(enc=nn.Linear(6, 5), enc_bn=nn.BatchNorm1d(5), mu=nn.Linear(5, 3),
                                       fc1=nn.Linear(3, 5), fc2=nn.Linear(5, 6), bn=nn.BatchNorm1d(5))))
    torch.save(named.state_dict(), "skipped.pth")
    expect("skipped.pth", named.fc2(named.bn(named.fc1(Z))), layers="fc1,bn,fc2")
    expect("skipped.pth", named.fc2(named.fc1(Z)), warns="bn]", layers="fc1,fc2")


def oversized():
    node, w = helper.make_node, np.ones((3, 1, 1, 1), "f")
    start = [node("Reshape", ["z", "s"], ["p"])]
    tensors = dict(s=np.array([-1, 3, 1, 1]), w=w, k=np.array([1, 1, 9000, 9000], "f"))
    handwritten("huge-map.onnx", start + [node("Resize", ["p", "", "k"], ["x"])], tensors)
    refuse("huge-map.onnx", "Resize", "past the limit")
    handwritten("huge-padding.onnx", start + [node("Conv", ["p", "w"], ["x"], group=3, pads=[60000] * 4)], tensors)
    refuse("huge-padding.onnx", "Conv", "past the limit")
    tensors.update(k=np.array([1, 1, 800, 800], "f"), wide=np.array([3, 3, 200, 200]))
    handwritten("huge-work.onnx", start + [node("Resize", ["p", "", "k"], ["r"]), node("ConstantOfShape", ["wide"], ["v"]), node("Conv", ["r", "v"], ["x"])], tensors)
    refuse("huge-work.onnx", "Conv", "past the limit")


def write():
    spellings()
    overloads()
    weights()
    oversized()
