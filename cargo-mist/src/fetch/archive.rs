//! The files in a `.tar.gz` or a `.zip`. Links and devices are passed over.

use super::collector::Selection;
use super::error::{Fault, exceeded};
use flate2::read::MultiGzDecoder;
use std::fmt::Display;
use std::io::{self, Cursor, Read};

/// The kind is told by the first bytes, as an address need not end in a file's name.
pub(super) fn unpack(
    packed: &[u8],
    name: &str,
    most_bytes: usize,
    selection: &mut Selection,
) -> Result<(), Fault> {
    let broken = |error: &dyn Display| Fault::new(format!("cannot unpack `{name}`: {error}"));
    match packed {
        [0x1f, 0x8b, ..] => {
            // What is not wanted must be unpacked too, to get past it.
            let mut archive =
                tar::Archive::new(MultiGzDecoder::new(packed).take(most_bytes as u64));
            let outcome = from_tar(&mut archive, selection, &broken);
            let mut rest = archive.into_inner();
            // The checksum is at the very end.
            let outcome = outcome.and_then(|()| {
                io::copy(&mut rest, &mut io::sink()).map(drop).map_err(|error| broken(&error))
            });
            if rest.limit() == 0 {
                Err(exceeded(&format!("`{name}` unpacks to too much"), "memory-bytes"))
            } else {
                outcome
            }
        }
        [b'P', b'K', ..] => from_zip(packed, selection, &broken),
        _ => Err(broken(&"it is neither a .tar.gz nor a .zip")),
    }
}

type Broken<'a> = &'a dyn Fn(&dyn Display) -> Fault;

fn from_tar(
    archive: &mut tar::Archive<impl Read>,
    selection: &mut Selection,
    broken: Broken,
) -> Result<(), Fault> {
    for entry in archive.entries().map_err(|error| broken(&error))? {
        let mut entry = entry.map_err(|error| broken(&error))?;
        let Ok(path) = String::from_utf8(entry.path_bytes().into_owned()) else { continue };
        let path = path.trim_start_matches("./");
        let kind = entry.header().entry_type();
        if (kind.is_file() || kind.is_gnu_sparse() || kind.is_contiguous()) && selection.wants(path)
        {
            selection.take(path, &mut entry)?;
        }
    }
    Ok(())
}

fn from_zip(packed: &[u8], selection: &mut Selection, broken: Broken) -> Result<(), Fault> {
    let mut archive = zip::ZipArchive::new(Cursor::new(packed)).map_err(|error| broken(&error))?;
    for position in 0..archive.len() {
        let entry = archive.by_index_raw(position).map_err(|error| broken(&error))?;
        // Some programs for Windows write their own separator.
        let path = entry.name().map_err(|error| broken(&error))?.replace('\\', "/");
        let path = path.trim_start_matches("./");
        let is_wanted = entry.is_file() && selection.wants(path);
        drop(entry);
        if is_wanted {
            selection
                .take(path, &mut archive.by_index(position).map_err(|error| broken(&error))?)?;
        }
    }
    Ok(())
}
