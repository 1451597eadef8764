"""Rasters and layers as GDAL writes them."""

import json
import random
import sqlite3
import struct
import subprocess
from pathlib import Path

import numpy as np
import pyogrio.raw
import pytest
import rasterio
from rasterio.transform import Affine

from common import PROGRAM

X, Y = 500_000, 6_000_000
COLUMNS, ROWS, CELL = 50, 37, 2
NORTH_UP = Affine(CELL, 0, X, 0, -CELL, Y + ROWS * CELL)
# At the centres, the ground is 20 + (x - X) + 2 (y - Y), in whole numbers. The first row is the northern one.
GROUND = 20 + (np.arange(COLUMNS) * 2 + 1) + 2 * (np.arange(ROWS)[::-1, None] * 2 + 1)
# Under it, over the box of 60 by 40 whose centre is at (40, 30).
VOLUME = 60 * 40 * (20 + 40 + 2 * 30)


def run(*arguments):
    """The JSON and the messages."""
    done = subprocess.run([PROGRAM, *arguments, "--json"], capture_output=True, text=True, timeout=60)
    assert done.returncode in (0, 1) and "internal fault" not in done.stderr, done.stderr
    return json.loads(done.stdout), done.stderr


def write_raster(file="dem.tif", values=GROUND, change=lambda raster: None, **options):
    layout = {"driver": "GTiff", "dtype": "float32", "crs": "EPSG:32633", "transform": NORTH_UP, "count": 1} | options
    with rasterio.open(file, "w", width=COLUMNS, height=ROWS, **layout) as raster:
        change(raster)
        for band in raster.indexes:
            raster.write(values.astype(layout["dtype"]), band)


def mesh_under(file="dem.tif"):
    box = [[X + 10, Y + 10, 0], [X + 70, Y + 50, 300]]
    Path("case.toml").write_text(f"mesh = {{ box = {box}, size = 100, top = '{file}' }}")
    return run("mesh", "case.toml", "-o", "mesh.msh")


def assert_is_the_ground(file="dem.tif"):
    summary, messages = mesh_under(file)
    assert summary.get("volume") == pytest.approx(VOLUME, rel=1e-9) and "warning" not in messages, messages


TILES = {"tiled": True, "blockxsize": 16, "blockysize": 16}
LAYOUTS = [
    *({"dtype": kind} for kind in ["uint8", "int16", "uint16", "int32", "uint32", "int64", "float64"]),
    *({"compress": name, **tiles} for name in ["lzw", "deflate", "zstd", "packbits"] for tiles in [{}, TILES]),
    *({"compress": "deflate", "predictor": kind, **tiles} for kind in [2, 3] for tiles in [{}, TILES]),
    {"dtype": "int16", "compress": "lzw", "predictor": 2, "endianness": "big", **TILES},
    {"dtype": "float64", "compress": "zstd", "predictor": 3, "endianness": "big"},
    {"nbits": 16},
    {"bigtiff": "yes", "blockysize": 5},
    {"driver": "COG", "blocksize": 128},
    {"nodata": float("nan")},
    {"crs": None},
    {"crs": "+proj=tmerc +lon_0=14.5 +x_0=500000 +ellps=GRS80 +units=m"},
    {"driver": "AAIGrid"},
]


@pytest.mark.parametrize("layout", LAYOUTS, ids=str)
def test_every_layout_gives_the_same_ground(layout):
    file = "dem.asc" if layout.get("driver") == "AAIGrid" else "dem.tif"
    write_raster(file, **layout)
    assert_is_the_ground(file)


def scaled(raster):
    raster.scales, raster.offsets = (0.25,), (10,)


@pytest.mark.parametrize(
    "options",
    [{}, {"crs": "EPSG:32633+5773"}, {"profile": "GeoTIFF"}, {"driver": "AAIGrid"}],
    ids=["in GDAL's tag", "as the scale of z", "in .aux.xml", "beside an ESRI grid"],
)
def test_a_scale_and_an_offset_are_applied(options):
    write_raster("dem", (GROUND - 10) * 4, scaled, dtype="int16", **options)
    assert_is_the_ground("dem")


def test_other_placements_give_the_same_ground():
    write_raster(change=lambda raster: raster.update_tags(AREA_OR_POINT="Point"))
    assert_is_the_ground()
    write_raster(values=GROUND[::-1], transform=Affine(CELL, 0, X, 0, CELL, Y))
    assert_is_the_ground()
    write_raster()
    with rasterio.open("dem.tif", "r+") as raster:
        raster.build_overviews([2, 4])
    assert_is_the_ground()


@pytest.mark.parametrize(
    "options",
    [
        {"nodata": -32768, "dtype": "int16"},
        {"nodata": 0, "dtype": "uint8", "sparse_ok": True, **TILES},
        {"nodata": -9999.9},
        {"nodata": float(np.finfo("f4").min)},
        {"nodata": -np.inf, "driver": "AAIGrid"},
        {"nodata": np.finfo("f8").min, "dtype": "float64", "driver": "AAIGrid"},
    ],
    ids=str,
)
def test_a_gap_matters_only_under_the_box(options):
    values = GROUND.astype(float)
    values[:, 48:] = options["nodata"]
    write_raster("dem", values, **options)
    assert_is_the_ground("dem")
    values[16:32, 16:32] = options["nodata"]
    write_raster("dem", values, **options)
    assert "no data (NODATA)" in mesh_under("dem")[0]["error"]


def test_a_geotiff_is_a_field():
    """Rock of 1 and of 3 in series over 100, and twice those in the southern 20 of the 74.

    Such even values in tiles that overhang the image are what the LZW decoder finds hardest.
    """
    values = np.where(np.arange(COLUMNS) < 25, 1, 3) * np.where(np.arange(ROWS)[:, None] < 27, 1, 2)
    write_raster("k.tif", values, compress="lzw", **TILES)
    Path("case.toml").write_text(f"""
        mesh = {{ box = [[{X}, {Y}], [{X + 100}, {Y + 74}]], cells = [2, 37] }}
        field = {{ name = 'k', file = 'k.tif' }}
        matrix.permeability = 'k'
        boundary = [{{ group = 'xmin', pressure = 1 }}, {{ group = 'xmax', pressure = 0 }}]
        """)
    assert run("solve", "case.toml")[0]["outflow"]["xmax"] == pytest.approx(1.5 * (54 + 2 * 20) / 100, rel=1e-9)


def in_feet(raster):
    raster.units = ("ft",)


DEGREES = Affine(0.0005, 0, 8.5, 0, -0.0005, 46.53)
DOUBTS = [
    ({"crs": "EPSG:4326", "transform": DEGREES}, "error", "longitude and latitude"),
    ({"crs": "EPSG:7844", "transform": Affine(1, 0, 0, 0, -1, 37), "driver": "AAIGrid"}, "error", "longitude and"),
    ({"crs": None, "transform": DEGREES, "driver": "AAIGrid"}, "error", "it seems that the coordinates are longitude"),
    ({"crs": None, "transform": Affine(0.02, 0, 0, 0, -0.02, 1)}, "warning", "if it is in longitude and latitude"),
    ({"crs": "EPSG:2263"}, "warning", "is in feet"),
    ({"crs": "EPSG:32633+5715"}, "warning", "it has depths"),
    ({"crs": "EPSG:2263", "driver": "AAIGrid"}, "warning", "is in feet"),
    ({"crs": "EPSG:26918+6360"}, "warning", "heights of dem are in"),
    ({"crs": "EPSG:3857"}, "warning", "Mercator"),
    ({"change": in_feet}, "warning", "heights of dem are in `ft`"),
    ({"count": 3}, "error", "3 bands"),
    ({"transform": Affine(1.6, 1.2, X, 1.2, -1.6, Y)}, "error", "turned"),
    ({"profile": "baseline"}, "error", "does not say where"),
    ({"change": lambda raster: raster.write_mask(GROUND > 50)}, "error", "mask"),
    ({"dtype": "uint16", "nbits": 12}, "error", "packed"),
    ({"dtype": "uint8", "photometric": "miniswhite"}, "error", "inverted"),
    ({"dtype": "uint8", "change": lambda raster: raster.write_colormap(1, {0: (0, 0, 0)})}, "error", "AAIGrid"),
    ({"compress": "lerc"}, "error", "AAIGrid"),
]


@pytest.mark.parametrize(("options", "kind", "words"), DOUBTS, ids=[words for *_, words in DOUBTS])
def test_a_doubtful_raster_gets_a_word(options, kind, words):
    write_raster("dem", **options)
    assert any(line.startswith(kind) and words in line for line in mesh_under("dem")[1].splitlines())


def line(*points, kind=2):
    """Well-known binary. The kind is 1000 more with z, and 3000 more with z and a measure."""
    return struct.pack(f"<BII{np.size(points)}d", 1, kind, len(points), *np.ravel(points))


TRACES = [line((X, Y), (X + 42, Y + 56)), line((X, Y + 9), (X + 3, Y + 13), (X + 8, Y + 13))]


def write_layer(file, columns=None, geometries=TRACES, **options):
    columns = columns or {}
    values = [np.array(cells, object if isinstance(cells[0], str) else float) for cells in columns.values()]
    options = {"geometry_type": "LineString", "crs": "EPSG:32633"} | options
    pyogrio.raw.write(file, np.array(geometries, object), values, list(columns), **options)


def lengths(summary):
    return [round(outline["area"], 6) for outline in summary["outlines"]]


@pytest.mark.parametrize("file", ["map.gpkg", "map.shp", "map.geojson"])
def test_every_kind_of_layer_gives_the_same_traces(file):
    write_layer(file, {"name": ["断层", "Разлом"], "set": ["a", "b"], "aperture": [1e-4, np.nan]})
    summary, messages = run("network", file)
    assert (lengths(summary), messages) == ([70, 10], "")
    described = [(one["name"], one["groups"], one.get("aperture")) for one in summary["outlines"]]
    assert described == [("断层", ["a"], 1e-4), ("Разлом", ["b"], None)]


def test_a_geopackage_may_have_any_kind_of_line():
    several = struct.pack("<BII", 1, 5, 2) + b"".join(TRACES)
    collection = struct.pack("<BII", 1, 7, 2) + struct.pack("<BI2d", 1, 1, X, Y) + TRACES[1]
    measured = line((X, Y, 5, 1), (X + 3, Y + 4, 5, 2), kind=3002)
    write_layer("map.gpkg", geometries=[several, None, line(), collection, measured], geometry_type="Unknown")
    summary, messages = run("network", "map.gpkg")
    assert lengths(summary) == [80, 10, 5] and "no length: 2 traces" in messages


def test_a_geopackage_with_several_layers_asks_for_one():
    write_layer("map.gpkg", geometries=[struct.pack("<BI2d", 1, 1, X, Y)], geometry_type="Point", layer="wells")
    assert "no layer of lines" in run("network", "map.gpkg")[1]
    write_layer("map.gpkg", layer="joints")
    assert lengths(run("network", "map.gpkg")[0]) == [70, 10]
    write_layer("map.gpkg", geometries=TRACES[:1], layer='old "faults"')
    assert "`|layername=" in run("network", "map.gpkg")[1]
    assert lengths(run("network", 'map.gpkg|layername=old "faults"')[0]) == [70]
    assert "did you mean `joints`" in run("network", "map.gpkg|layername=joint")[1]


def test_a_geopackage_that_is_open_for_editing_has_its_edits():
    write_layer("map.gpkg", layer_options={"SPATIAL_INDEX": "NO"})
    editor = sqlite3.connect("map.gpkg")
    editor.executescript("PRAGMA journal_mode = WAL; DELETE FROM map WHERE fid = 1;")
    assert lengths(run("network", "map.gpkg")[0]) == [10]
    editor.close()


@pytest.mark.parametrize("file", ["map.gpkg", "map.shp", "map.geojson"])
def test_every_kind_of_layer_says_the_same_of_its_coordinates(file):
    write_layer(file, geometries=[line((115, -30), (120, -25))], crs="EPSG:7844")
    assert "error: " in run("network", file)[1] and "longitude and latitude" in run("network", file)[1]
    for code, expected in [(2263, "warning: the network is in feet"), (3857, "Mercator")]:
        write_layer(file, crs=f"EPSG:{code}")
        assert expected in run("network", file)[1]
    write_layer(file, crs="EPSG:4547")
    assert run("network", file)[1] == ""


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
@pytest.mark.parametrize("file", ["map.gpkg", "map.shp", "map.geojson"])
@pytest.mark.parametrize("name", ["aperture_mm", "permeability_mD", "transmissivity_m2_day"])
def test_a_unit_in_a_name_is_never_lost_in_silence(file, name):
    write_layer(file, {name: [0.5, 200]})
    assert f"`{name[:10]}" in run("network", file)[1].split("warning: ")[1]


@pytest.mark.parametrize(
    ("encoding", "label", "name"),
    [
        ("CP936", "CP936", "断层"),
        ("CP1251", "ANSI 1251", "Разлом"),
        ("CP1257", "1257", "lūzums"),
        ("CP932", "SJIS", "断層"),
        ("ISO-8859-7", "88597", "ρήγμα"),
    ],
)
def test_a_shapefile_has_its_names_in_its_code_page(encoding, label, name):
    write_layer("map.shp", {"name": [name, "other"]}, encoding=encoding)
    Path("map.cpg").write_text(label)
    assert run("network", "map.shp")[0]["outlines"][0]["name"] == name


def test_a_code_page_is_taken_from_the_table_or_named_as_unknown():
    write_layer("map.shp", {"name": ["Разлом", "other"]}, encoding="CP1251")
    Path("map.cpg").write_text("OEM 855")
    assert "code page `OEM 855` cannot be read" in run("network", "map.shp")[1]
    Path("map.cpg").unlink()
    table = bytearray(Path("map.dbf").read_bytes())
    table[29] = 0xC9
    Path("map.dbf").write_bytes(table)
    assert run("network", "map.shp")[0]["outlines"][0]["name"] == "Разлом"


@pytest.mark.parametrize("file", ["map.gpkg", "dem.tif"])
def test_a_damaged_file_gets_a_clear_error(file):
    write_layer("map.gpkg")
    write_raster(compress="deflate", **TILES)
    whole = Path(file).read_bytes()
    read = mesh_under if file == "dem.tif" else lambda file: run("network", file)
    for length in [0, 3, 20, 200, len(whole) // 2, len(whole) - 50]:
        Path(file).write_bytes(whole[:length])
        assert "export" in read(file)[0].get("error", ""), length
    # A changed byte may be one of a value, so this asks only for no crash.
    draw = random.Random(1)
    places = [place for place, byte in enumerate(whole) if byte]
    for _ in range(60):
        damaged = bytearray(whole)
        for place in draw.sample(places, 3):
            damaged[place] = draw.randrange(256)
        Path(file).write_bytes(damaged)
        read(file)
