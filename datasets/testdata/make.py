"""Writes the images in this folder with tifffile, Pillow and ImageMagick.

Run it here. stack_test.go has the same formula for the pixels.
"""
import subprocess

import numpy as np
import tifffile
from PIL import Image

frame, row, column = np.mgrid[:3, :5, :19]
pattern = (7919 * frame + 30011 * row + 1237 * column**2) % 65536
u16 = pattern.astype("u2")
u8 = (pattern // 256).astype("u1")
floats = ((pattern - 32768) / 8).astype("f4")
floats[:, 1, 2] = np.nan


def write(name, pixels, photometric="minisblack", **options):
    tifffile.imwrite(name, pixels, photometric=photometric, **options)


def convert(source, name, *options):
    subprocess.run(["convert", source, "-strip", *options, name], check=True)


write("u16-imagej.tif", u16, imagej=True, byteorder=">")
write("u16-imagej-one-directory.tif", u16, imagej=True, truncate=True)
write("u16-one-directory.tif", u16, truncate=True)
write("u16-big-tiles.tif", u16, bigtiff=True, tile=(16, 16), compression="zlib", predictor=True, byteorder=">")
write("u16-channels.tif", u16, planarconfig="separate")
write("u16-inverted.tif", u16[0], "miniswhite")
write("u16-rgb.tif", u16.transpose(1, 2, 0), "rgb", compression="zlib", predictor=True, rowsperstrip=2)
write("u16-rgb-planes.tif", u16, "rgb", planarconfig="separate")
write("i16.tif", (pattern[0] - 32768).astype("i2"), byteorder=">")
write("i32.tif", (pattern[0] - 32768).astype("i4"), compression="zlib", predictor=True)
write("u32.tif", pattern[0].astype("u4") * 65537, rowsperstrip=2)
write("u8-half.tif", u8[0].astype("f2"))
write("f32.tif", floats[0], byteorder=">")
write("f64.tif", floats[0].astype("f8"), bigtiff=True)
shades = np.tile(np.arange(255, -1, -1, dtype="u2") * 257, (3, 1))
write("u8-imagej-tinted.tif", u8[0], None, imagej=True, colormap=shades)
write("u8-palette.tif", 255 - u8[0], "palette", colormap=shades)
with tifffile.TiffWriter("u16-thumbnails.tif") as file:
    for page in u16[:2]:
        file.write(page, metadata=None)
        file.write(page[:2, :2], subfiletype=1, metadata=None)

Image.fromarray(floats[0]).save("f32-lzw.tif", compression="tiff_lzw", tiffinfo={317: 3})
Image.fromarray(u8[0]).save("u8-packbits.tif", compression="packbits")
Image.fromarray(u8[0]).save("u8.png")
Image.fromarray(u8[0]).convert("RGB").save("u8.jpg", quality=100)
Image.fromarray(u8.transpose(1, 2, 0)).save("u8-rgb.png")
Image.fromarray(u8[0]).convert("P").save("u8-palette.png")
opacity = np.where(np.isnan(floats[0]), 0, 100).astype("u1")
for name in "u8-masked.png", "u8-masked.tif":
    Image.fromarray(np.dstack([u8[0], opacity])).save(name)
Image.fromarray(u8[0] > 127).save("u1.png")
Image.fromarray(u8[0] > 127).save("u1.tif")
Image.fromarray(u8[0]).convert("CMYK").save("refused-cmyk.tif")
Image.fromarray(u8[0]).save("refused-jpeg.tif", compression="jpeg")

convert("u16-imagej.tif", "u16-lzw.tif", "-compress", "LZW", "-define", "tiff:fill-order=lsb")
convert("u16-imagej.tif[0]", "u16.png", "-interlace", "PNG")
convert("u16-rgb.tif", "u16-rgb.png")
