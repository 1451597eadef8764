//! Decodes one binary array of an XML file. vtkio trusts headers, and loses all but the start of a
//! large LZMA block.
//!
//! An array is a header of unsigned integers, then its data.
//!
//! - Without compression, the header is the data's length in bytes. Base64 encodes both as one run.
//! - With compression, the header has the number of blocks, a block's length, the last block's
//!   length (0 if it is full), and then each block's compressed length. Base64 encodes the header as
//!   one run and the blocks as another.
//!
//! `None` always means a damaged array.

use std::borrow::Cow;
use std::io::Read;

use base64::prelude::{BASE64_STANDARD, Engine};
use rayon::prelude::*;
use vtkio::model::{ByteOrder, ScalarType};

use super::numbers;

#[derive(Clone, Copy)]
pub enum Compressor {
    Zlib,
    Lz4,
    Lzma,
}

impl Compressor {
    fn fill(self, block: &mut [u8], compressed: &[u8]) -> Option<()> {
        match self {
            Self::Zlib => flate2::bufread::ZlibDecoder::new(compressed).read_exact(block).ok(),
            Self::Lzma => xz2::bufread::XzDecoder::new(compressed).read_exact(block).ok(),
            Self::Lz4 => (lz4_flex::block::decompress_into(compressed, block).ok()? == block.len()).then_some(()),
        }
    }
}

/// What all binary arrays of a file have in common.
#[derive(Clone, Copy)]
pub struct Encoding {
    pub byte_order: ByteOrder,
    pub header_type: ScalarType,
    pub compressor: Option<Compressor>,
}

pub struct BinaryArray<'a> {
    /// From the array's start; other arrays may follow it.
    pub stored: &'a [u8],
    /// Whether `stored` is the bytes themselves, and not base64.
    pub is_raw: bool,
    pub encoding: Encoding,
}

impl<'a> BinaryArray<'a> {
    /// The data, if the header promises `data_bytes` bytes and they are there.
    pub fn data(&self, data_bytes: usize) -> Option<Cow<'a, [u8]>> {
        match self.encoding.compressor {
            None => self.uncompressed(data_bytes),
            Some(compressor) => self.decompressed(compressor, data_bytes).map(Cow::Owned),
        }
    }

    fn uncompressed(&self, data_bytes: usize) -> Option<Cow<'a, [u8]>> {
        if self.header(1)? != [data_bytes] {
            return None;
        }
        let header_bytes = self.encoding.header_type.size();
        let (header, rest) = self.split(self.stored, header_bytes)?;
        // Some writers encode the header as a run of its own, which is then padded right after it.
        if self.is_raw || BASE64_STANDARD.decode(header).ok()?.len() == header_bytes {
            return self.start_of(rest, data_bytes);
        }
        let mut whole = self.start_of(self.stored, header_bytes + data_bytes)?;
        whole.to_mut().drain(..header_bytes);
        Some(whole)
    }

    fn decompressed(&self, compressor: Compressor, data_bytes: usize) -> Option<Vec<u8>> {
        let block_count = self.header(1)?[0];
        let header = self.header(block_count.checked_add(3)?)?;
        let [_, block_bytes, last_bytes, ref compressed_sizes @ ..] = header[..] else { return None };
        let last_bytes = if last_bytes == 0 { block_bytes } else { last_bytes };
        let promised_bytes = block_count.checked_sub(1)?.checked_mul(block_bytes)?.checked_add(last_bytes)?;
        if promised_bytes != data_bytes || last_bytes > block_bytes || block_bytes == 0 {
            return None;
        }
        let compressed_bytes = compressed_sizes.iter().copied().try_fold(0, usize::checked_add)?;
        let (_, rest) = self.split(self.stored, header.len() * self.encoding.header_type.size())?;
        let compressed = self.start_of(rest, compressed_bytes)?;
        let mut rest = &compressed[..];
        let blocks: Vec<&[u8]> = compressed_sizes.iter().map(|&size| rest.split_off(..size)).collect::<Option<_>>()?;

        let mut data: Vec<u8> = bytemuck::try_zeroed_vec(data_bytes).ok()?;
        data.par_chunks_mut(block_bytes).zip(blocks).try_for_each(|(block, stored)| compressor.fill(block, stored))?;
        Some(data)
    }

    /// The first `count` integers of the header.
    fn header(&self, count: usize) -> Option<Vec<usize>> {
        let Encoding { header_type, byte_order, .. } = self.encoding;
        let bytes = self.start_of(self.stored, count.checked_mul(header_type.size())?)?;
        let integers = numbers::from_bytes(&bytes, header_type, byte_order)?;
        integers.cast_into::<u64>()?.into_iter().map(|integer| integer.try_into().ok()).collect()
    }

    /// Splits `stored` after what holds this many bytes. Base64 takes 4 characters for 3 bytes.
    fn split(&self, stored: &'a [u8], bytes: usize) -> Option<(&'a [u8], &'a [u8])> {
        let length = if self.is_raw { bytes } else { bytes.div_ceil(3).checked_mul(4)? };
        stored.split_at_checked(length)
    }

    /// The first `count` bytes that `stored` holds.
    fn start_of(&self, stored: &'a [u8], count: usize) -> Option<Cow<'a, [u8]>> {
        let (start, _) = self.split(stored, count)?;
        if self.is_raw {
            return Some(start.into());
        }
        let mut bytes = BASE64_STANDARD.decode(start).ok()?;
        bytes.truncate(count);
        (bytes.len() == count).then_some(bytes.into())
    }
}
