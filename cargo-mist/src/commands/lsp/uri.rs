//! Between `file:` URIs and paths.

use gen_lsp_types::Uri;
use mist_core::source::simplify;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, percent_encode};
use std::path::{Path, PathBuf};

const ESCAPED: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'/').remove(b':').remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub(super) fn to_path(uri: &str) -> Option<PathBuf> {
    let rest = uri.strip_prefix("file:")?;
    let rest =
        rest.strip_prefix("//localhost").filter(|path| path.starts_with('/')).unwrap_or(rest);
    let rest = rest.strip_prefix("//").filter(|path| path.starts_with('/')).unwrap_or(rest);
    #[cfg(unix)]
    let path: std::ffi::OsString =
        std::os::unix::ffi::OsStringExt::from_vec(percent_decode_str(rest).collect());
    #[cfg(not(unix))]
    let path = from_windows_uri(&percent_decode_str(rest).decode_utf8().ok()?);
    Some(PathBuf::from(path)).filter(|path| path.is_absolute())
}

#[cfg(any(not(unix), test))]
fn from_windows_uri(path: &str) -> String {
    let has_drive = matches!(path.as_bytes(), [b'/', _, b':', ..]);
    path[usize::from(has_drive)..].replace('/', "\\")
}

pub(super) fn of(path: &Path) -> Uri {
    let path = simplify(path);
    let bytes = if cfg!(windows) {
        to_windows_uri(&path.to_string_lossy()).into_bytes()
    } else {
        path.into_os_string().into_encoded_bytes()
    };
    Uri(format!("file://{}", percent_encode(&bytes, ESCAPED)))
}

fn to_windows_uri(path: &str) -> String {
    let path = path.replace('\\', "/");
    let path = path.strip_prefix("//?/").unwrap_or(&path);
    match path.strip_prefix("UNC/").or(path.strip_prefix("//")) {
        Some(share) => share.to_owned(),
        None => format!("/{path}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[cfg(unix)]
    #[test]
    fn any_name_comes_back() {
        let path = Path::new("/a b/100%/#é?.tpl");
        assert_eq!(of(path).0, "file:///a%20b/100%25/%23%C3%A9%3F.tpl");
        assert_eq!(to_path(&of(path).0).unwrap(), path);
        assert_eq!(to_path("file://localhost/a"), to_path("file:/a"));
        assert_eq!(to_path("untitled:1"), None);
    }

    #[test]
    fn drives_and_shares_have_their_forms() {
        assert_eq!(from_windows_uri("/c:/a/b"), r"c:\a\b");
        assert_eq!(from_windows_uri("//host/share"), r"\\host\share");
        assert_eq!(to_windows_uri(r"\\?\C:\a"), "/C:/a");
        assert_eq!(to_windows_uri(r"\\?\UNC\host\share"), "host/share");
    }
}
