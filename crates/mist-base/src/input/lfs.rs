//! Recognises the pointers that Git LFS stores in place of large files.

/// A pointer is smaller than this, by the specification of Git LFS.
const MAX_POINTER_BYTES: usize = 1024;

/// Whether `bytes` are a Git LFS pointer, which a checkout without LFS has instead of the file.
pub fn is_lfs_pointer(bytes: &[u8]) -> bool {
    bytes.len() < MAX_POINTER_BYTES
        && bytes.starts_with(b"version https://git-lfs.github.com/spec/")
        && bytes.split(|&byte| byte == b'\n').any(|line| line.starts_with(b"oid "))
}
