//! GeoTIFF with one band. The `tiff` crate decodes the image, and its tags place it on the map.

use std::io::{Read, Seek};

use tiff::decoder::{ChunkType, Decoder, DecodingResult, Limits, ifd::Value};
use tiff::tags::Tag;
use tiff::{ColorType, TiffError, TiffResult};

use super::geo_keys::GeoKeys;
use super::{Band, require_room_for};
use crate::error::{Error, Result, bail, ensure, invalid};
use crate::geometry::Raster;

const GDAL_METADATA: Tag = Tag::Unknown(42112);

pub const HAS_MASK: &str = "the raster marks its gaps by a mask, which cannot be read; save it with a no-data value, \
                            as with `gdalwarp -dstnodata -9999`";
const AS_ESRI: &str = "convert it with `gdal_translate -of AAIGrid`";

/// Classic TIFF or BigTIFF, in either order of bytes.
pub fn is_one(start: &[u8]) -> bool {
    matches!(start, [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..])
}

fn unreadable(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(form) => invalid!("this form of TIFF cannot be read ({form}); {AS_ESRI}"),
        other => invalid!("this GeoTIFF is truncated or damaged ({other}); export it again"),
    }
}

pub fn read(source: impl Read + Seek) -> Result<(Raster, Band)> {
    let mut tiff = GeoTiff(Decoder::new(source).map_err(unreadable)?);
    tiff.require_one_band()?;
    let keys = GeoKeys {
        directory: tiff.tag(Tag::GeoKeyDirectoryTag, Value::into_u16_vec)?,
        citations: tiff.tag(Tag::GeoAsciiParamsTag, Value::into_string).unwrap_or_default(),
    };
    let Placement { tie, steps } = tiff.placement()?;
    let mut band = Band {
        system: keys.system(),
        unit: keys.other_height_unit(),
        has_depths: keys.has_depths(),
        ..Band::default()
    };
    // Under a vertical system, GDAL keeps the scale and the offset as those of z.
    if keys.has_heights() && steps[2] != 0.0 {
        (band.scale, band.offset) = (steps[2], tie[2]);
    }
    band.read_xml(tiff.tag(GDAL_METADATA, Value::into_string)?.as_bytes())?;
    match tiff.tag(Tag::GdalNodata, Value::into_string)?.trim() {
        "" => {}
        missing => band.read_missing(missing)?,
    }

    let (columns, rows) = tiff.0.dimensions().map_err(unreadable)?;
    let counts = [columns as usize, rows as usize];
    let to_centre = if keys.ties_centres() { 0.0 } else { 0.5 };
    let southern_row = if steps[1] < 0.0 { counts[1] - 1 } else { 0 };
    let first_centre = [tie[0] + to_centre * steps[0], tie[1] + (to_centre + southern_row as f64) * steps[1]];
    let values = tiff.into_values(counts)?;
    let mut raster = Raster { first_centre, cell_size: [steps[0], steps[1].abs()], counts, values };
    if steps[1] < 0.0 {
        raster.reverse_rows();
    }
    Ok((raster, band))
}

/// The column `i`, the row `j` and the stored number `n` are at `tie + (i, j, n) steps`, axis by axis.
struct Placement {
    tie: [f64; 3],
    steps: [f64; 3],
}

struct GeoTiff<R: Read + Seek>(Decoder<R>);

impl<R: Read + Seek> GeoTiff<R> {
    /// A missing tag is empty.
    fn tag<T: Default>(&mut self, tag: Tag, convert: fn(Value) -> TiffResult<T>) -> Result<T> {
        self.0.find_tag(tag).and_then(|value| value.map_or(Ok(T::default()), convert)).map_err(unreadable)
    }

    fn require_one_band(&mut self) -> Result<()> {
        /// The photometric interpretation that the decoder would turn upside down.
        const WHITE_IS_ZERO: u16 = 0;
        /// Bits of the kind of an image.
        const OVERVIEW: u32 = 1;
        const MASK: u32 = 4;

        let bands = self.tag(Tag::SamplesPerPixel, Value::into_u16)?;
        ensure!(bands <= 1, "the raster has {bands} bands; save the one that you mean, as with `gdal_translate -b 1`");
        let has_whole_bytes = matches!(self.0.colortype().map_err(unreadable)?, ColorType::Gray(8 | 16 | 32 | 64));
        let is_inverted = self.tag(Tag::PhotometricInterpretation, Value::into_u16)? == WHITE_IS_ZERO;
        ensure!(has_whole_bytes && !is_inverted, "the raster's values are packed or inverted; {AS_ESRI}");
        while self.0.more_images() {
            self.0.next_image().map_err(unreadable)?;
            let kind = self.tag(Tag::NewSubfileType, Value::into_u32)?;
            ensure!(kind & MASK == 0, "{HAS_MASK}");
            ensure!(kind & OVERVIEW != 0, "the file holds several rasters; save the one that you mean by itself");
        }
        self.0.seek_to_image(0).map_err(unreadable)
    }

    fn placement(&mut self) -> Result<Placement> {
        const WARP: &str = "the raster is turned or mirrored, or is placed by control points; put it on a grid along \
                            x and y with `gdalwarp`";
        let scale = self.tag(Tag::ModelPixelScaleTag, Value::into_f64_vec)?;
        let ties = self.tag(Tag::ModelTiepointTag, Value::into_f64_vec)?;
        let matrix = self.tag(Tag::ModelTransformationTag, Value::into_f64_vec)?;
        let placement = match (&scale[..], &ties[..], &matrix[..]) {
            // Programs disagree on what a negative scale of y means.
            (&[dx, dy, dz], &[i, j, n, x, y, z], _) if dy > 0.0 => {
                Placement { tie: [x - i * dx, y + j * dy, z - n * dz], steps: [dx, -dy, dz] }
            }
            (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => Placement { tie: [x, y, 0.0], steps: [dx, dy, 0.0] },
            ([], [], []) => bail!(
                "this TIFF does not say where on the map it is; save it as a GeoTIFF with `gdal_translate`, which \
                 takes in a world file beside it"
            ),
            _ => bail!("{WARP}"),
        };
        ensure!(placement.steps[0] > 0.0 && placement.steps[1].abs() > 0.0, "{WARP}");
        Ok(placement)
    }

    /// The stored numbers in the file's order. They come in chunks, which are strips of whole rows or tiles.
    fn into_values(mut self, counts @ [columns, rows]: [usize; 2]) -> Result<Vec<f64>> {
        let lengths = match self.0.get_chunk_type() {
            ChunkType::Strip => self.tag(Tag::StripByteCounts, Value::into_u64_vec)?,
            ChunkType::Tile => self.tag(Tag::TileByteCounts, Value::into_u64_vec)?,
        };
        let (width, height) = self.0.chunk_dimensions();
        let [width, height] = [width as usize, (height as usize).min(rows)];
        let chunks_in_row = columns.div_ceil(width);
        ensure!(lengths.len() == chunks_in_row * rows.div_ceil(height), "this GeoTIFF is damaged; export it again");
        // A chunk is held as it is stored and as reals, beside the whole.
        require_room_for(counts, 8.0 + 16.0 * (width as f64 / columns as f64) * (height as f64 / rows as f64))?;

        let bytes_in_line = width * usize::from(self.0.colortype().map_err(unreadable)?.bit_depth() / 8);
        let mut decoder = self.0.with_limits(Limits::unlimited());
        let mut values = vec![f64::NAN; columns * rows];
        // GDAL stores no bytes for a chunk that has no data.
        for chunk in (0..lengths.len()).filter(|&chunk| lengths[chunk] > 0) {
            let [first_column, first_row] = [chunk % chunks_in_row * width, chunk / chunks_in_row * height];
            // A tile is decoded with its padding. Skipping that, tiff 0.11 takes many valid LZW tiles for truncated.
            let mut numbers = DecodingResult::U8(Vec::new());
            decoder.read_chunk_to_buffer(&mut numbers, chunk as u32, bytes_in_line).map_err(unreadable)?;
            let filled = width.min(columns - first_column);
            for (row, line) in values.chunks_mut(columns).skip(first_row).zip(as_reals(numbers).chunks(width)) {
                row[first_column..][..filled].copy_from_slice(&line[..filled]);
            }
        }
        Ok(values)
    }
}

fn as_reals(numbers: DecodingResult) -> Vec<f64> {
    fn widened<T: Into<f64>>(numbers: Vec<T>) -> Vec<f64> {
        numbers.into_iter().map(Into::into).collect()
    }
    match numbers {
        DecodingResult::U8(numbers) => widened(numbers),
        DecodingResult::U16(numbers) => widened(numbers),
        DecodingResult::U32(numbers) => widened(numbers),
        DecodingResult::I8(numbers) => widened(numbers),
        DecodingResult::I16(numbers) => widened(numbers),
        DecodingResult::I32(numbers) => widened(numbers),
        DecodingResult::F16(numbers) => widened(numbers),
        DecodingResult::F32(numbers) => widened(numbers),
        DecodingResult::F64(numbers) => numbers,
        DecodingResult::U64(numbers) => numbers.into_iter().map(|number| number as f64).collect(),
        DecodingResult::I64(numbers) => numbers.into_iter().map(|number| number as f64).collect(),
    }
}
