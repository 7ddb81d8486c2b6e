//! Extracts files from a `.tar.gz` or a `.zip`. Symlinks and devices are skipped.

use super::collector::FileCollector;
use super::error::{FetchError, limit_exceeded};
use flate2::read::MultiGzDecoder;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

/// Passes the wanted files of the archive `packed` to `collector`. The format is detected from the
/// first bytes, since a URL need not end in a file name.
pub(super) fn unpack(
    packed: &[u8],
    name: &str,
    max_bytes: usize,
    collector: &mut FileCollector,
) -> Result<(), FetchError> {
    let corrupt = |error: &dyn Display| FetchError::new(format!("cannot unpack `{name}`: {error}"));
    match packed {
        [0x1f, 0x8b, ..] => {
            // Limit the whole stream, because unwanted entries must be decompressed to skip them.
            let mut archive = tar::Archive::new(MultiGzDecoder::new(packed).take(max_bytes as u64));
            let result = unpack_tar(&mut archive, collector, &corrupt);
            let mut rest = archive.into_inner();
            // Read to the end of the stream, where gzip's checksum is verified.
            let result = result.and_then(|()| {
                io::copy(&mut rest, &mut io::sink()).map(drop).map_err(|error| corrupt(&error))
            });
            if rest.limit() == 0 {
                Err(limit_exceeded(&format!("`{name}` unpacks to too much"), "memory-bytes"))
            } else {
                result
            }
        }
        [b'P', b'K', ..] => unpack_zip(packed, collector, &corrupt),
        _ => Err(corrupt(&"it is neither a .tar.gz nor a .zip")),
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
        let Ok(path) = String::from_utf8(entry.path_bytes().into_owned()) else { continue };
        let path = path.trim_start_matches("./");
        let kind = entry.header().entry_type();
        if (kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous()) && collector.wants(path)
        {
            collector.collect(path, &mut entry)?;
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
        let is_wanted = entry.is_file() && collector.wants(path);
        drop(entry);
        if is_wanted {
            collector
                .collect(path, &mut archive.by_index(index).map_err(|error| corrupt(&error))?)?;
        }
    }
    Ok(())
}
