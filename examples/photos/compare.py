"""Compares the `photo` model with biharmonic inpainting and a median filter. Needs scikit-image.

Run it from the project's root. The pictures are scikit-image's, and the model was not trained on them.
"""
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter
from skimage import data
from skimage.restoration import inpaint_biharmonic

PICTURES = [picture[100:356, 150:406] / 255
            for picture in (data.stereo_motorcycle()[0][..., 1], data.moon(), data.camera(), data.cell())]


def restore(picture, seen, *flags):
    """Returns the estimate, its standard deviation, the processor's seconds and the peak memory in MiB."""
    with tempfile.TemporaryDirectory() as scratch:
        given, mask, result = (Path(scratch, name) for name in ("in.npy", "mask.npy", "out.npz"))
        np.save(given, (picture * seen).astype("f")[None, None])
        np.save(mask, seen)
        words = ["bin/mlvamp", "invert", "--model", "photo", "--input", given, "--mask", mask, "--output", result, *flags]
        _, status, usage = os.wait4(subprocess.Popen(words, stdout=sys.stderr).pid, 0)
        seconds = usage.ru_utime + usage.ru_stime
        if status:
            sys.exit("invert failed")
        with np.load(result) as arrays:
            return arrays["restored"][0, 0], arrays["restored_std"][0, 0], seconds, usage.ru_maxrss / 1024


def scratches(side):
    """Straight lines, three pixels wide, over about 3% of the picture."""
    random, (row, column), seen = np.random.default_rng(0), np.ogrid[:side, :side], np.ones((side, side), bool)
    for angle, y, x in random.random((side // 85, 3)) * (np.pi, side, side):
        seen &= np.abs((row - y) * np.cos(angle) + (column - x) * np.sin(angle)) > 1.5
    return seen


def decibels(errors):
    return -10 * np.log10(np.mean(np.square(errors)))


def compare_gaps():
    row, column = np.indices((256, 256))
    for name, seen in (("Scratches", scratches(256)), ("Half of the pixels", np.random.default_rng(0).random((256, 256)) < 0.5),
                       ("Holes of 15 x 15", (row % 64 < 49) | (column % 64 < 49) | (row > 200) | (column > 200)),
                       ("A hole of 41 x 41", np.maximum(abs(row - 128), abs(column - 128)) > 20)):
        gains, ratios = [], []
        for truth in PICTURES:
            mean, std, *_ = restore(truth, seen)
            error = (mean - truth)[~seen]
            gains.append(decibels(error) - decibels((inpaint_biharmonic(truth * seen, ~seen) - truth)[~seen]))
            ratios.append(np.mean(error ** 2) / np.mean(std[~seen] ** 2))
        print(f"{name}: gain in dB {np.round(gains, 1)}, error over variance {np.round(ratios, 2)}", flush=True)


def specked(picture):
    """Turns 3% of the pixels black or white."""
    chance = np.random.default_rng(0).random(picture.shape)
    return np.where(chance < 0.03, chance < 0.015, picture)


def compare_specks():
    for truth in PICTURES:
        given = specked(truth)
        ours = restore(given, np.ones(truth.shape, bool), "--find-damage")[0]
        print(f"Specks: {decibels(ours - truth):.1f} dB, median {decibels(median_filter(given, 3) - truth):.1f} dB", flush=True)


def compare_times():
    for side in (1000, 3162):
        truth, seen = np.tile(PICTURES[0], (13, 13))[:side, :side], scratches(side)
        *_, seconds, memory = restore(truth, seen, "--threads", "1")
        started = time.process_time()
        inpaint_biharmonic(truth * seen, ~seen)
        print(f"{side} x {side}, {1 - seen.mean():.1%} hidden: {seconds:.1f} s, {memory:.0f} MiB;"
              f" biharmonic {time.process_time() - started:.2f} s", flush=True)
    truth = np.tile(PICTURES[0], (4, 4))[:1000, :1000]
    seconds = restore(specked(truth), np.ones(truth.shape, bool), "--find-damage", "--threads", "1")[2]
    print(f"1000 x 1000, with specks: {seconds:.1f} s")


if __name__ == "__main__":
    compare_gaps()
    compare_specks()
    compare_times()
