//! Formats that users bring as networks, and that we cannot read.

use super::starts_with;
use crate::io::foreign::{self, Foreign, by_signature, foreign};

const EXPORT_LINES: &str = "export the traces as a GeoPackage, GeoJSON, a shapefile or CSV, in metres";
const EXPORT_SURFACE: &str = "export the surface as a GOCAD TSurf, or its triangles as rows x0,y0,z0,x1,...";
const USE_AS_SURFACE: &str = "give it as `surface` in a [[fracture]] of a case";
const EXPORT_TABLE: &str = "save the table as CSV";
const USE_AS_MESH: &str =
    "give it as `file` in [mesh], and choose its fractures by `group`; a VTK file of one fault is a `surface`";

static KNOWN: &[Foreign] = &[
    foreign("a spreadsheet", &["xlsx", "xlsm", "xls", "ods"], &[b"\xd0\xcf\x11\xe0"], EXPORT_TABLE),
    foreign("a zip archive or a spreadsheet", &["zip"], &[b"PK\x03\x04"], "unpack it, or save the table as CSV"),
    foreign("a compressed file", &["gz", "xz", "bz2", "7z"], &[b"\x1f\x8b"], "unpack it"),
    foreign("a MATLAB file", &["mat"], &[b"MATLAB 5.0", b"MATLAB 7.3"], EXPORT_TABLE),
    foreign("an HDF5 file", &["h5", "hdf5"], &[b"\x89HDF"], EXPORT_TABLE),
    foreign("a NumPy or pickle file", &["npy", "npz", "pkl"], &[b"\x93NUMPY"], EXPORT_TABLE),
    foreign("a Parquet file", &["parquet"], &[b"PAR1\x15"], EXPORT_LINES),
    foreign("a KML map, in longitude and latitude", &["kml", "kmz"], &[], EXPORT_LINES),
    foreign("an SVG drawing", &["svg"], &[b"<svg"], EXPORT_LINES),
    foreign("an XML file (such as GML, KML, SVG or RESQML)", &["gml", "gpx", "epc"], &[b"<?xml"], EXPORT_LINES),
    foreign("a DXF or DWG drawing", &["dxf", "dwg"], &[b"AutoCAD Binary DXF"], EXPORT_LINES),
    foreign("a MapInfo file", &["mif", "mid"], &[], EXPORT_LINES),
    foreign("an image", &["png", "jpg", "jpeg", "tif", "tiff", "pdf"], &[b"\x89PNG"], "digitize its traces first"),
    foreign("a companion of a shapefile", &["dbf", "shx", "prj", "cpg"], &[], "name the file that ends in .shp"),
    foreign("an STL surface", &["stl"], &[], USE_AS_SURFACE),
    foreign("a Wavefront OBJ surface", &["obj"], &[], USE_AS_SURFACE),
    foreign("a PLY surface", &["ply"], &[b"ply\n", b"ply\r"], EXPORT_SURFACE),
    foreign("an OFF surface", &["off"], &[b"OFF\n", b"OFF\r"], EXPORT_SURFACE),
    foreign("an AVS or Abaqus mesh", &["inp"], &[], "from dfnWorks, give its polygons.dat"),
    foreign("a Gmsh mesh", &["msh"], &[b"$MeshFormat"], USE_AS_MESH),
    foreign("a VTK file", &["vtk", "vtu", "vtp", "vtm"], &[b"# vtk DataFile", b"<VTKFile"], USE_AS_MESH),
];

static DFNWORKS_INPUT: Foreign = foreign(
    "an input file of dfnWorks' generator, with statistics and no fractures",
    &[],
    &[],
    "run dfnWorks, and give the polygons.dat that it writes",
);

static DFNWORKS_RADII: Foreign =
    foreign("a list of radii from dfnWorks, without positions", &[], &[], "give the polygons.dat of the same run");

/// `ending` is in lower case.
pub fn by_ending(ending: &str) -> Option<&'static Foreign> {
    foreign::by_ending(KNOWN, ending)
}

/// `text` is the decoded `bytes`.
pub fn by_content(bytes: &[u8], text: &str) -> Option<&'static Foreign> {
    if let Some(known) = by_signature(KNOWN, bytes) {
        return Some(known);
    }
    for line in text.lines().map(str::trim).take(200) {
        if line == "SECTION" {
            return by_ending("dxf");
        } else if line.starts_with("facet normal") {
            return by_ending("stl");
        } else if line.starts_with("stopCondition:") {
            return Some(&DFNWORKS_INPUT);
        } else if starts_with(line, "Format: xRadius yRadius") {
            return Some(&DFNWORKS_RADII);
        }
    }
    None
}
