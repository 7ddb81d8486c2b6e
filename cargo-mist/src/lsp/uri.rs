//! Converts between `file:` URIs and paths.

use gen_lsp_types::Uri;
use mist_base::input::{absolute, normalise_lexically};
use std::path::{Path, PathBuf};
use url::Url;

/// The path of a `file:` URI, or `None` for another scheme, such as that of an untitled document.
pub(super) fn to_path(uri: &str) -> Option<PathBuf> {
    Url::parse(uri).ok().filter(|url| url.scheme() == "file")?.to_file_path().ok()
}

/// The URI of `path`. A Windows device path has no URI, so it is returned unchanged.
pub(super) fn from_path(path: &Path) -> Uri {
    let url = Url::from_file_path(normalise_lexically(&absolute(path)));
    Uri(url.map_or_else(|()| path.display().to_string(), String::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[cfg(unix)]
    #[test]
    fn any_path_round_trips() {
        use std::ffi::OsStr;
        use std::os::unix::ffi::OsStrExt;

        assert_eq!(
            from_path(Path::new("/a b/100%/#é?.tpl")).0,
            "file:///a%20b/100%25/%23%C3%A9%3F.tpl"
        );
        for byte in 1..=u8::MAX {
            let bytes = [b'/', b'a', b'b', byte, b'c'];
            let path = Path::new(OsStr::from_bytes(&bytes));
            assert_eq!(to_path(&from_path(path).0).as_deref(), Some(path));
        }
    }

    #[cfg(unix)]
    #[test]
    fn each_spelling_of_a_uri_gives_the_same_path() {
        for uri in ["file:///c%2B%2B/%5Bx%5D", "file://localhost/c++/[x]", "file:/c%2b%2b/[x]"] {
            assert_eq!(to_path(uri).unwrap(), Path::new("/c++/[x]"), "{uri}");
        }
    }

    #[test]
    fn other_schemes_have_no_path() {
        for uri in ["untitled:1", "untitled:/c:/a", "git:///c:/a", "a"] {
            assert_eq!(to_path(uri), None, "{uri}");
        }
    }

    #[cfg(windows)]
    #[test]
    fn drives_and_shares_round_trip() {
        // VS Code percent-encodes the colon after a drive letter.
        for uri in ["file:///c%3A/a/b", "file:///c:/a/b", "file:///C:/a/b"] {
            assert_eq!(to_path(uri).unwrap(), Path::new(r"C:\a\b"), "{uri}");
        }
        assert_eq!(to_path("file://host/share/a").unwrap(), Path::new(r"\\host\share\a"));
        assert_eq!(from_path(Path::new(r"\\?\C:\a")).0, "file:///C:/a");
        assert_eq!(from_path(Path::new(r"\\?\UNC\host\share\a")).0, "file://host/share/a");
    }
}
