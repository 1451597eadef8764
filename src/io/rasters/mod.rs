//! Rasters: ESRI ASCII grids and GeoTIFF. They are read in pieces, so that they take 8 bytes a cell and no more.

mod band;
mod esri;
mod geo_keys;
mod geotiff;

use std::io::{BufRead, BufReader, Seek};
use std::path::Path;

use super::coordinate_system::{CoordinateSystem, IN_DEGREES, looks_geographic};
use super::input::{read_bytes, read_start};
use super::{ending, text};
use crate::error::{Error, Result, bail, ensure};
use crate::geometry::{Raster, show_on_map};
use crate::limits;
use crate::progress::Observer;
use band::Band;

/// A raster with what its file says about it.
pub struct RasterFile {
    pub raster: Raster,
    pub band: Band,
}

/// `None` if the file is of another kind.
pub fn read(path: &Path, observer: &dyn Observer) -> Result<Option<RasterFile>> {
    let start = read_start(path)?;
    if !geotiff::is_one(&start) && !esri::is_one(&text::decode(&start)) && !["tif", "tiff"].contains(&&*ending(path)) {
        return Ok(None);
    }
    read_with_companions(path, observer).map(Some).map_err(|error| error.at(path.display()))
}

fn read_with_companions(path: &Path, observer: &dyn Observer) -> Result<RasterFile> {
    ensure!(!path.with_added_extension("msk").is_file(), "{}", geotiff::HAS_MASK);
    let metadata_file = path.with_added_extension("aux.xml");
    let metadata = if metadata_file.is_file() { read_bytes(&metadata_file)? } else { Vec::new() };
    let file = std::fs::File::open(path).map_err(Error::io("read", path))?;
    let RasterFile { raster, mut band } = parse(BufReader::new(file), &metadata)?;
    if band.system == CoordinateSystem::Unstated {
        band.system = CoordinateSystem::beside(path)?;
    }
    let extent = raster.extent();
    band.system.require_lengths(&extent, &format!("the raster {}", path.display()), observer)?;
    ensure!(
        !(band.system.is_unknown() && looks_geographic(&extent)),
        "the raster spans {} to {}, so it seems that {IN_DEGREES}. If they are lengths, say so in a .prj file beside \
         it: LOCAL_CS[\"model\",UNIT[\"metre\",1]]",
        show_on_map(&extent.min),
        show_on_map(&extent.max)
    );
    Ok(RasterFile { raster, band })
}

/// `companion` is the `.aux.xml` file in which GDAL and ArcGIS keep what the format has no place for. It may be empty.
pub fn parse(mut source: impl BufRead + Seek, companion: &[u8]) -> Result<RasterFile> {
    let start = source.fill_buf().map_err(Error::io("read", Path::new("the raster")))?;
    let (mut raster, mut band) = if geotiff::is_one(start) {
        geotiff::read(source)?
    } else if esri::is_one(&text::decode(start)) {
        esri::read(source)?
    } else {
        bail!("this is neither a GeoTIFF nor an ESRI ASCII grid; export the raster again")
    };
    band.read_xml(companion).map_err(|error| error.at("its .aux.xml file"))?;
    band.apply_to(&mut raster.values);
    let extent = raster.extent();
    ensure!(extent.diagonal().is_finite(), "the raster's place is not a finite number; export it again");
    Ok(RasterFile { raster, band })
}

/// Refuses a raster of so many columns and rows if it plainly exceeds memory.
fn require_room_for([columns, rows]: [usize; 2], bytes_per_cell: f64) -> Result<()> {
    limits::require_memory(
        columns as f64 * rows as f64 * bytes_per_cell,
        &format!("a raster of {columns} by {rows} cells"),
        "crop it to the model or coarsen it, as with `gdal_translate -projwin` or `-tr`",
    )
}

#[cfg(test)]
mod tests;
