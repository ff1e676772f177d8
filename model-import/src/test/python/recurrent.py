"""Decoders of time series, as ONNX and as TorchScript."""
import torch
import torch.nn as nn

from kit import Z, expect, export, refuse, save_script


class Repeated(nn.Module):
    """Reads the latent at every step, and adds a last state to the outputs."""

    def __init__(self):
        super().__init__()
        self.rnn, self.out = nn.LSTM(3, 4, 2, batch_first=True, bidirectional=True, dropout=0.5), nn.Linear(8, 2)

    def forward(self, z):
        y, (h, c) = self.rnn(z.unsqueeze(1).repeat(1, 5, 1))
        return self.out(y) + (h[2] + c[1])[:, None, :2]


class Started(nn.Module):
    """Takes its first state from the latent, and a clock as its input."""

    def __init__(self, rnn):
        super().__init__()
        self.state, self.rnn = nn.Linear(3, 8), rnn

    def forward(self, z):
        clock = torch.arange(6.0).view(6, 1, 1).expand(6, z.size(0), 1) / 6
        return self.rnn(clock, self.state(z).view(-1, 2, 4).transpose(0, 1).contiguous())[0].transpose(0, 1)


class Cells(nn.Module):
    """Feeds each output back in."""

    def __init__(self):
        super().__init__()
        self.lstm, self.gru, self.rnn = nn.LSTMCell(2, 3), nn.GRUCell(3, 2, bias=False), nn.RNNCell(2, 2)

    def forward(self, z):
        h, c, x, outputs = z, z, torch.zeros(z.size(0), 2), []
        for _ in range(4):
            h, c = self.lstm(x, (h, c))
            x = self.rnn(self.gru(h, x))
            outputs.append(x)
        return torch.stack(outputs, 1)


class Direct(nn.Module):
    def __init__(self, rnn):
        super().__init__()
        self.rnn = rnn

    def forward(self, z):
        return self.rnn(z)[0]


class Packed(Direct):
    def forward(self, z):
        lengths = (z[:, 0] > 0).long() + 1
        return self.rnn(nn.utils.rnn.pack_padded_sequence(z.expand(2, -1, -1), lengths, enforce_sorted=False))[1][0]


class Endless(Direct):
    def forward(self, z):
        return self.rnn(z[:, None].repeat(1, 600, 1))[0]


def write():
    for name, module in dict(lstm=Repeated(), gru=Started(nn.GRU(1, 4, 2)), cells=Cells(),
                             rnn=Started(nn.RNN(1, 4, nonlinearity="relu", bias=False, bidirectional=True))).items():
        save_script(f"{name}-traced.pt", torch.jit.trace(module.eval(), Z))
        save_script(f"{name}-scripted.pt", torch.jit.script(module))
        export(f"{name}.onnx", module, Z[:1])
        expect(f"{name}.onnx", module(Z), True)
        expect(f"{name}-scripted.pt", module(Z), verify="false")
        expect(f"{name}-traced.pt", module(Z), name == "lstm", verify=str(name == "lstm"))
    save_script("lstm-frozen.pt", torch.jit.freeze(torch.jit.trace(frozen := Repeated().eval(), Z)))
    expect("lstm-frozen.pt", frozen(Z), verify="false")
    series = Direct(nn.GRU(1, 2, batch_first=True)).eval()
    save_script("series.pt", torch.jit.trace(series, Z[:, :, None]))
    expect("series.pt", series(Z[:, :, None]), latentShape="3x1", verify="false")
    refuse("series.pt", "gru (in 'rnn')", "`latentShape` STEPSxFEATURES")
    export("series-b3.onnx", series, Z[:, :, None], dynamic=False)
    expect("series-b3.onnx", series(Z[:, :, None]), True)
    export("steps-first.onnx", steps_first := Direct(nn.GRU(1, 2)), Z[0, :, None, None], dynamic=False)
    expect("steps-first.onnx", steps_first(Z.T[:, :, None]).transpose(0, 1), True)
    save_script("packed.pt", torch.jit.trace(Packed(nn.GRU(3, 4)), Z))
    refuse("packed.pt", "fixed number of steps")
    save_script("projected.pt", torch.jit.trace(Direct(nn.LSTM(3, 4, proj_size=2)), Z[None]))
    refuse("projected.pt", "proj_size")
    export("endless.onnx", Endless(nn.LSTM(3, 2, batch_first=True)), Z[:1])
    refuse("endless.onnx", "LSTM", "limit of 10,000 operations")
