//! Extracts files from a `.tar`, `.tar.gz`, `.tar.xz` or `.zip`. No link is followed.

use super::collector::{FileCollector, Skipped};
use super::error::{FetchError, limit_exceeded};
use super::http::Body;
use flate2::bufread::GzDecoder;
use lzma_rust2::XzReader;
use mist_base::input::is_lfs_pointer;
use std::fmt::Display;
use std::io::{self, Cursor, Read};
use tar::EntryType;

/// A block of zeros marks the end of a tar archive.
const TAR_END: [u8; 512] = [0; 512];

/// Passes the wanted files of `archive` to `collector`. The format is detected from the first
/// bytes, since a URL need not end in a file name.
pub(super) fn unpack(
    archive: &Body,
    name: &str,
    max_bytes: usize,
    collector: &mut FileCollector,
) -> Result<(), FetchError> {
    let corrupt = |error: &dyn Display| FetchError::new(format!("cannot unpack `{name}`: {error}"));
    let packed = archive.bytes.as_slice();
    let stream: Box<dyn Read> = match packed {
        // A tar archive starts with a file's name, which could pass for another format's signature.
        _ if is_tar(packed) && packed.ends_with(&TAR_END) => Box::new(packed),
        _ if is_tar(packed) => return Err(corrupt(&"its end is missing")),
        [0x1f, 0x8b, ..] => Box::new(PaddedGzDecoder(GzDecoder::new(packed))),
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => {
            let max_kibibytes = u32::try_from(max_bytes >> 10).unwrap_or(u32::MAX);
            Box::new(XzReader::new_mem_limit(packed, true, max_kibibytes))
        }
        [b'P', b'K', ..] => return unpack_zip(packed, collector, &corrupt),
        _ if is_lfs_pointer(packed) => return Err(corrupt(&"it is only a Git LFS pointer")),
        _ if archive.is_html() => return Err(corrupt(&"the server has sent an HTML page")),
        _ => return Err(corrupt(&"it is neither a .tar, a .tar.gz, a .tar.xz nor a .zip")),
    };
    // Limit the whole stream, because unwanted entries must be decompressed to skip them.
    let mut archive = tar::Archive::new(stream.take(max_bytes as u64));
    let result = unpack_tar(&mut archive, collector, &corrupt);
    let mut rest = archive.into_inner();
    // Read to the end of the stream, where its checksum is verified.
    let result =
        result.and_then(|()| io::copy(&mut rest, &mut io::sink()).map_err(|error| corrupt(&error)));
    if rest.limit() == 0 {
        return Err(limit_exceeded(&format!("`{name}` unpacks to too much"), "memory-bytes"));
    }
    result.map(drop)
}

/// Whether `bytes` start with a valid tar header. The oldest tar format has no signature.
fn is_tar(bytes: &[u8]) -> bool {
    let mut archive = tar::Archive::new(bytes);
    archive.entries().is_ok_and(|entries| matches!(entries.raw(true).next(), Some(Ok(_))))
}

/// Decodes every member of a gzip file. Unlike `MultiGzDecoder`, it accepts the zeros with which
/// bsdtar pads the file.
struct PaddedGzDecoder<'a>(GzDecoder<&'a [u8]>);

impl Read for PaddedGzDecoder<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.0.read(buffer)?;
            let rest = *self.0.get_ref();
            if count > 0 || buffer.is_empty() || rest.iter().all(|&byte| byte == 0) {
                return Ok(count);
            }
            self.0 = GzDecoder::new(rest);
        }
    }
}

/// Turns a decoder's error into one that names the archive.
type CorruptError<'a> = &'a dyn Fn(&dyn Display) -> FetchError;

fn unpack_tar(
    archive: &mut tar::Archive<impl Read>,
    collector: &mut FileCollector,
    corrupt: CorruptError,
) -> Result<(), FetchError> {
    for entry in archive.entries().map_err(|error| corrupt(&error))? {
        let mut entry = entry.map_err(|error| corrupt(&error))?;
        let raw_path = entry.path_bytes().into_owned();
        let path = String::from_utf8_lossy(&raw_path);
        let path = path.trim_start_matches("./");
        match entry.header().entry_type() {
            EntryType::Symlink => collector.skip(path, Skipped::Symlink),
            EntryType::Link => collector.skip(path, Skipped::HardLink),
            EntryType::Regular | EntryType::GNUSparse | EntryType::Continuous => {
                if str::from_utf8(&raw_path).is_err() {
                    collector.skip(path, Skipped::InvalidName);
                } else if collector.wants(path) {
                    collector.collect(path, &mut entry)?;
                }
            }
            _ => {}
        }
    }
    Ok(())
}

fn unpack_zip(
    packed: &[u8],
    collector: &mut FileCollector,
    corrupt: CorruptError,
) -> Result<(), FetchError> {
    let mut archive = zip::ZipArchive::new(Cursor::new(packed)).map_err(|error| corrupt(&error))?;
    for index in 0..archive.len() {
        let entry = archive.by_index_raw(index).map_err(|error| corrupt(&error))?;
        // Some Windows programs write backslashes as separators.
        let path = entry.name().map_err(|error| corrupt(&error))?.replace('\\', "/");
        let path = path.trim_start_matches("./");
        if entry.is_symlink() {
            collector.skip(path, Skipped::Symlink);
        }
        let is_wanted = entry.is_file() && collector.wants(path);
        drop(entry);
        if is_wanted {
            collector
                .collect(path, &mut archive.by_index(index).map_err(|error| corrupt(&error))?)?;
        }
    }
    Ok(())
}
