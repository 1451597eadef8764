//! Cuts one binary array out of a `.vtu` file, and checks it before vtkio decodes it. vtkio trusts
//! headers, and would allocate whatever they claim.
//!
//! An array is a header of unsigned integers, then its data.
//!
//! - Without compression, the header is the data's length in bytes. Base64 encodes both as one run.
//! - With compression, the header has the number of blocks, a block's length, the last block's
//!   length (0 if it is full), and then each block's compressed length. Base64 encodes the header as
//!   one run and the blocks as another.
//!
//! vtkio takes only base64, so raw arrays are encoded for it. `None` always means a damaged array.

use base64::prelude::{BASE64_STANDARD, Engine};
use vtkio::model::IOBuffer;
use vtkio::xml::{Compressor, EncodingInfo};

pub struct BinaryArray<'a> {
    /// From the array's start; other arrays may follow it.
    pub stored: &'a [u8],
    /// Whether `stored` is the bytes themselves, and not base64.
    pub is_raw: bool,
    pub encoding: EncodingInfo,
}

impl BinaryArray<'_> {
    /// The array as inline base64, if its header promises `data_bytes` bytes and they are there.
    pub fn to_inline(&self, data_bytes: usize) -> Option<String> {
        match self.encoding.compressor {
            Compressor::None => self.uncompressed(data_bytes),
            _ => self.compressed(data_bytes),
        }
    }

    fn uncompressed(&self, data_bytes: usize) -> Option<String> {
        if self.header(1)? != [data_bytes] {
            return None;
        }
        let header_bytes = self.encoding.header_type.size();
        let (header, rest) = self.split(self.stored, header_bytes)?;
        // Some writers encode the header as a run of its own, which ends in padding.
        if !self.is_raw && header.ends_with(b"=") {
            let (data, _) = self.split(rest, data_bytes)?;
            let joined = [self.decoded(header)?, self.decoded(data)?].concat();
            return Some(BASE64_STANDARD.encode(joined));
        }
        let (whole, _) = self.split(self.stored, header_bytes + data_bytes)?;
        Some(self.as_base64(whole))
    }

    fn compressed(&self, data_bytes: usize) -> Option<String> {
        let block_count = self.header(1)?[0];
        let header = self.header(block_count.checked_add(3)?)?;
        let [_, block_bytes, last_bytes, ref compressed_sizes @ ..] = header[..] else { return None };
        let last_bytes = if last_bytes == 0 { block_bytes } else { last_bytes };
        let promised_bytes = block_count.checked_sub(1)?.checked_mul(block_bytes)?.checked_add(last_bytes)?;
        if promised_bytes != data_bytes {
            return None;
        }
        let compressed_bytes = compressed_sizes.iter().copied().try_fold(0, usize::checked_add)?;
        let (header, rest) = self.split(self.stored, header.len() * self.encoding.header_type.size())?;
        let (blocks, _) = self.split(rest, compressed_bytes)?;
        Some(self.as_base64(header) + &self.as_base64(blocks))
    }

    /// The first `count` integers of the header.
    fn header(&self, count: usize) -> Option<Vec<usize>> {
        let EncodingInfo { header_type, byte_order, .. } = self.encoding;
        let header_bytes = count.checked_mul(header_type.size())?;
        let (start, _) = self.split(self.stored, header_bytes)?;
        let bytes = self.decoded(start)?;
        let integers = IOBuffer::from_bytes(bytes.get(..header_bytes)?, header_type.into(), byte_order).ok()?;
        integers.cast_into::<u64>()?.into_iter().map(|integer| integer.try_into().ok()).collect()
    }

    /// Splits `stored` after what holds this many bytes. Base64 takes 4 characters for 3 bytes.
    fn split<'s>(&self, stored: &'s [u8], bytes: usize) -> Option<(&'s [u8], &'s [u8])> {
        let length = if self.is_raw { bytes } else { bytes.div_ceil(3).checked_mul(4)? };
        stored.split_at_checked(length)
    }

    fn decoded(&self, stored: &[u8]) -> Option<Vec<u8>> {
        if self.is_raw { Some(stored.to_vec()) } else { BASE64_STANDARD.decode(stored).ok() }
    }

    fn as_base64(&self, stored: &[u8]) -> String {
        if self.is_raw { BASE64_STANDARD.encode(stored) } else { String::from_utf8_lossy(stored).into_owned() }
    }
}
