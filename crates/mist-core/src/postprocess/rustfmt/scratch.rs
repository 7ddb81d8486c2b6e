//! A private temporary folder. The `tempfile` crate would cost every user's build too much.

use std::fs::{self, DirBuilder};
use std::hash::{BuildHasher, RandomState};
use std::io;
use std::path::PathBuf;

pub(super) struct Scratch(pub PathBuf);

impl Scratch {
    pub(super) fn new() -> io::Result<Scratch> {
        let random = RandomState::new().hash_one(std::process::id());
        let path = std::path::absolute(std::env::temp_dir())?.join(format!("mist-{random:016x}"));
        let builder = &mut DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(builder, 0o700);
        builder.create(&path)?;
        Ok(Scratch(path))
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
