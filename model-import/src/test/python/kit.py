"""What the fixture scripts share. Importing it empties the fixtures' folder, and moves there."""
import io
import os
import shutil
import warnings
import zipfile
from pathlib import Path

import numpy as np
import onnx
import torch
import torch.nn as nn
import torch.nn.functional as F
from onnx import TensorProto, helper, numpy_helper

warnings.simplefilter("ignore")
OUT = Path(__file__).resolve().parent.parent / "resources" / os.environ.get("FIXTURES", "fixtures")
shutil.rmtree(OUT, ignore_errors=True)
OUT.mkdir(parents=True)
os.chdir(OUT)
torch.manual_seed(0)
torch.set_grad_enabled(False)
Z = torch.randn(3, 3) * 1.5
CLASSES = torch.tensor([1, 0, 3])
LABELS = F.one_hot(CLASSES, 4).float()
CASES = []


def expect(file, signal, checked=False, tolerance=1e-5, labels=None, latent=Z, warns=None, relative=0, **options):
    signal = np.asarray(signal.float() if torch.is_tensor(signal) else signal, "f8").reshape(len(latent), -1)
    CASES.append(dict(file=file, options=options, checked=checked, tolerance=tolerance, warns=warns, latent=latent.tolist(),
                      condition=[[]] * len(latent) if labels is None else labels.tolist(), signal=signal.round(7).tolist()))
    if relative:
        CASES[-1].update(relative=relative)


def refuse(file, *words, **options):
    CASES.append(dict(file=file, options=options, words=words))


def settled(module):
    """Gives norms and PReLUs non-trivial values, and switches to eval mode."""
    for part in module.modules():
        if isinstance(part, (nn.BatchNorm1d, nn.BatchNorm2d)):
            for tensor in (part.running_mean, part.running_var, part.weight, part.bias):
                tensor.uniform_(0.5, 1.5)
        if isinstance(part, (nn.GroupNorm, nn.LayerNorm, nn.InstanceNorm2d)):
            for tensor in part.parameters():
                tensor.uniform_(0.5, 1.5)
        if isinstance(part, nn.PReLU):
            part.weight.uniform_(0, 0.6)
    return module.eval()


def export(file, module, inputs, opset=13, dynamic=True, names=("z",), **more):
    axes = {name: {0: "batch"} for name in names} if dynamic else None
    torch.onnx.export(module, inputs, file, opset_version=opset, input_names=list(names), dynamic_axes=axes, **more)


def save_script(file, module):
    """Drops the debug records, which hold the source's path on the machine that made the fixture."""
    torch.jit.save(module, file)
    original = zipfile.ZipFile(io.BytesIO(Path(file).read_bytes()))
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as out:
        for name in original.namelist():
            if not name.endswith(".debug_pkl"):
                out.writestr(zipfile.ZipInfo(name), original.read(name), zipfile.ZIP_DEFLATED)


def handwritten(file, nodes, tensors, opset=13, shape=("n", 3), kind=TensorProto.FLOAT, raw=True):
    """Saves a graph from z to x."""
    def tensor(name, t):
        code = onnx.mapping.NP_TYPE_TO_TENSOR_TYPE[t.dtype]
        return numpy_helper.from_array(t, name) if raw else helper.make_tensor(name, code, t.shape, t.ravel())

    graph = helper.make_graph(nodes, "g", [helper.make_tensor_value_info("z", kind, shape)],
                              [helper.make_tensor_value_info("x", kind, None)], [tensor(*t) for t in tensors.items()])
    onnx.save(helper.make_model(graph, opset_imports=[helper.make_opsetid("", opset)]), file)
