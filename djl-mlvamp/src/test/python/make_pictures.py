"""Writes one picture in many encodings, with Pillow. ImageFilesTest knows its levels."""
import io
import struct
import zlib
from pathlib import Path

import numpy as np
from PIL import Image, ImageCms

FOLDER = Path(__file__).resolve().parent.parent / "resources" / "pictures"
ORIENTATION = 0x112
SAMPLE_FORMAT = 0x153
# For each orientation tag, the turn that it undoes.
STORED = {2: Image.FLIP_LEFT_RIGHT, 3: Image.ROTATE_180, 4: Image.FLIP_TOP_BOTTOM, 5: Image.TRANSPOSE,
          6: Image.ROTATE_90, 7: Image.TRANSVERSE, 8: Image.ROTATE_270}

rows, columns = np.mgrid[:4, :6]
LEVELS = (45 * columns + 10 * rows).astype(np.uint8)


def save(name, levels, **options):
    Image.fromarray(levels).save(FOLDER / name, **options)


def save_turned(name, levels, tag, **options):
    exif = Image.Exif()
    exif[ORIENTATION] = tag
    Image.fromarray(levels).transpose(STORED[tag]).save(FOLDER / name, exif=exif, **options)


def save_grey_png(depth, transparent):
    """Pillow writes no grey PNG of two or four bits. The pixels count up through the levels."""
    def chunk(kind, data):
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))

    bits = "".join(format(i % 2 ** depth, f"0{depth}b") for i in range(16))
    (FOLDER / f"transparent-{depth}.png").write_bytes(
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", struct.pack(">IIBBBBB", 16, 1, depth, 0, 0, 0, 0))
        + chunk(b"tRNS", struct.pack(">H", transparent))
        + chunk(b"IDAT", zlib.compress(b"\0" + int(bits, 2).to_bytes(2 * depth, "big"))) + chunk(b"IEND", b""))


def swapped_profile():
    """sRGB with its red and blue exchanged, and darkened, so that applying it changes even a grey."""
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    curve = srgb.index(b"para") + 12
    darker = srgb[:curve] + struct.pack(">i", 3 << 16) + srgb[curve + 4:]
    return darker.replace(b"rXYZ", b"____").replace(b"bXYZ", b"rXYZ").replace(b"____", b"bXYZ")


def ink_profile():
    """A CMYK profile of one table, from each mixture of full inks to a made-up Lab colour."""
    def lab(c, m, y, k):
        light = 255 * (1 - 0.4 * c) * (1 - 0.5 * m) * (1 - 0.1 * y) * (1 - 0.9 * k)
        return round(light), 128 + (1 - k) * (-28 * c + 52 * m - 4 * y), 128 + (1 - k) * (-36 * c - 4 * m + 68 * y)

    ramp, d50 = bytes(range(256)), struct.pack(">3i", 63190, 65536, 54061)
    corners = bytes(level for inks in np.ndindex(2, 2, 2, 2) for level in lab(*inks))
    table = b"mft1" + bytes([0, 0, 0, 0, 4, 3, 2, 0]) + (65536 * np.eye(3)).astype(">i4").tobytes() + ramp * 4 + corners + ramp * 3
    body = struct.pack(">I4sII4sII", 2, b"A2B0", 156, len(table), b"wtpt", 156 + len(table), 20) + table + b"XYZ " + bytes(4) + d50
    return struct.pack(">I4x4s12s12x4s28x12s48x", 128 + len(body), b"\2\x10", b"prtrCMYKLab ", b"acsp", d50) + body


FOLDER.mkdir(parents=True, exist_ok=True)
unit = LEVELS / np.float32(255)
save("float-unit.tif", unit)
save("float-bytes.tif", LEVELS.astype("f4"))
save("float-deflated.tif", unit, compression="tiff_adobe_deflate")
save("float-signed.tif", 2 * unit - 1)
save("float-nan.tif", np.where(columns == 2, np.float32("nan"), unit))
save("int32-bytes.tif", LEVELS.astype("i4"))
save("int32-shorts.tif", 257 * LEVELS.astype("i4"))
save("int32-signed.tif", LEVELS.astype("i4") - 128)
save("int32-12-bits.tif", 16 * LEVELS.astype("i4"))
save("uint16.tif", 257 * LEVELS.astype("u2"))
save("float-half.tif", unit.astype("f2").view("u2"), tiffinfo={SAMPLE_FORMAT: 3})
save("lossless.webp", LEVELS, lossless=True)
save("lossy.webp", LEVELS, quality=100)
save("holed.webp", np.dstack([LEVELS] * 3 + [np.where(columns == 2, 0, 255).astype("u1")]), lossless=True)
for tag in STORED:
    save_turned(f"turned-{tag}.png", LEVELS, tag)
save_turned("turned-float.tif", unit, 6)
save_turned("turned.tif", LEVELS, 8)
save_turned("turned.webp", LEVELS, 6, lossless=True)
save_turned("turned.jpg", LEVELS, 5, quality=100)
for depth in (1, 2, 4, 8, 16):
    save_grey_png(depth, transparent=1)
save("uint16-differences.tif", 257 * LEVELS.astype("u2"), compression="tiff_lzw", tiffinfo={317: 2})
resolution = Image.Exif()
resolution.update({282: 254, 283: 254, 296: 2})
for suffix, options in {"png": {}, "tif": {}, "jpg": {"quality": 100}, "webp": {"lossless": True, "exif": resolution}}.items():
    save(f"profiled.{suffix}", np.dstack([LEVELS] * 3), icc_profile=swapped_profile(), dpi=(254, 254), **options)
inks = Image.fromarray(np.dstack([LEVELS, 255 - LEVELS, LEVELS // 2, LEVELS // 4]), "CMYK")
inks.save(FOLDER / "inks.jpg", icc_profile=ink_profile(), quality=100)
inks.save(FOLDER / "inks.tif", icc_profile=ink_profile())
ImageCms.profileToProfile(inks, io.BytesIO(ink_profile()), ImageCms.createProfile("sRGB"), outputMode="RGB").save(FOLDER / "inks-shown.png")
