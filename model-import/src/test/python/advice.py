"""Files of weights, each with the advice that its refusal must give."""
import zipfile

import torch
import torch.nn as nn

from kit import Z, expect, export, refuse, save_script, settled

A, NO_CHAIN = "ACTIVATION", "`layers`. The tensors are:"


def parts(**modules):
    return nn.ModuleDict(modules)


def mlp(*widths):
    return nn.Sequential(*(layer for a, b in zip(widths, widths[1:]) for layer in (nn.Linear(a, b), nn.ReLU())))


def advise(name, module, *words):
    torch.save(module.state_dict(), f"advice-{name}.pth")
    refuse(f"advice-{name}.pth", *words)


def offer(name, module, chain):
    advise(name, module, f":\n  `layers` {chain}\nThe tensors")


def chains():
    L = nn.Linear
    offer("vae", parts(enc=parts(a=L(6, 7), mu=L(7, 4), logvar=L(7, 4)), dec=parts(a=L(4, 5), b=L(5, 7), c=L(7, 6))),
          f"dec.a,{A},dec.b,{A},dec.c,{A}")
    offer("unnamed-vae", parts(fc1=L(6, 7), fc21=L(7, 4), fc22=L(7, 4), fc3=L(4, 7), fc4=L(7, 6)), f"fc3,{A},fc4,{A}")
    offer("narrowing", parts(net=mlp(9, 2, 4, 5)), f"net.0,{A},net.2,{A},net.4,{A}")


def no_chains():
    L = nn.Linear
    extra = parts(a=L(2, 4), b=L(4, 6))
    extra.gain = nn.Parameter(torch.ones(6))
    for name, module in {
        "unnamed-ae": parts(down=mlp(8, 5, 2), up=mlp(2, 5, 8)),
        "gan": parts(a=mlp(2, 4, 6), b=mlp(6, 3, 1)),
        "copies": parts(G=mlp(2, 4, 6), ema=mlp(2, 4, 6)),
        "heads": parts(fc=L(2, 4), log_var=L(4, 6), mean=L(4, 6)),
        "late-norm": nn.Sequential(L(2, 4), nn.ReLU(), nn.BatchNorm1d(4), L(4, 6)),
        "recurrent": parts(rnn=nn.GRU(2, 3), out=mlp(3, 4, 5)),
        "blocks": parts(first=L(2, 4), block=parts(a=L(4, 4), b=L(4, 4)), last=L(4, 6)),
        "extra": extra,
    }.items():
        advise(name, module, NO_CHAIN, "torch.jit.trace")


def pickled():
    """A pickle does not hold its own class's forward(), so its layers are listed."""
    body = nn.Sequential(nn.Unflatten(1, (2, 2, 2)), nn.BatchNorm2d(2, 0.8), nn.ConvTranspose2d(2, 2, 3, 2, 1, 1, bias=False), nn.LeakyReLU(0.2),
                         nn.BatchNorm2d(2), nn.Dropout(), nn.Upsample(scale_factor=2), nn.Conv2d(2, 1, 3, (2, 1), 1, padding_mode="reflect"), nn.Tanh())
    whole = settled(parts(first=mlp(3, 8), body=body))
    torch.save(whole, "advice-module.pth")
    layers = ("first.0,relu,reshape:2x2x2,body.1:eps=0.8,conv_transpose:body.2:stride=2:padding=1:output_padding=1,leaky_relu:0.2,body.4,"
              "upsample:2:nearest,pad:1:reflect,conv:body.7:stride=2x1,tanh")
    refuse("advice-module.pth", "forward()", NO_CHAIN)
    expect("advice-module.pth", body(whole["first"](Z)), layers=layers)


def narrowing():
    module = mlp(3, 1, 2)
    torch.save(module, "narrow.pth")
    save_script("narrow.pt", torch.jit.trace(module, Z))
    export("narrow.onnx", module, Z)
    for file, start in (("narrow.pth", "0"), ("narrow.pt", "forward"), ("narrow.onnx", "z")):
        refuse(file, "as an encoder does", f"whole, give `from` '{start}'")
        expect(file, module(Z), verify="false", **{"from": start})


def foreign():
    """Only the bytes that tell the format."""
    with open("model.h5", "wb") as out:
        out.write(b"\x89HDF\r\n\x1a\n" + bytes(16))
    with open("model.tflite", "wb") as out:
        out.write(b"\x1c\0\0\0TFL3" + bytes(16))
    with zipfile.ZipFile("model.keras", "w") as out:
        for name in ("config.json", "model.weights.h5"):
            out.writestr(zipfile.ZipInfo(name), "{}")
    refuse("model.h5", "Keras", "tf2onnx.convert --keras model.h5")
    refuse("model.tflite", "TFLite", "tf2onnx.convert --tflite model.tflite")
    refuse("model.keras", "Keras", "format='onnx'")


def write():
    chains()
    no_chains()
    pickled()
    narrowing()
    foreign()
