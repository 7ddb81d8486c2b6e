//! Writing a single file that no manifest accounts for.

use crate::failure::{Failure, Outcome};
use std::path::Path;

pub(crate) fn replace(path: &Path, text: &str) -> Outcome {
    crate::interrupt::shielded(|| mist_build::tool::replace_file(path, text.as_bytes()))
        .map_err(|error| Failure::io("write", path, error))
}
