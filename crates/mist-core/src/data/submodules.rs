//! A submodule that has not been fetched is an empty folder, which a listing would take at its word.

use mist_base::diagnostic::Problem;
use mist_base::input::{Search, Session, simplify};
use mist_base::span::Located;

pub(crate) fn warn_if_unfetched(glob: &Located<String>, session: &mut Session) {
    let Ok(search) = Search::glob(&glob.value) else { return };
    let Some(base) = session.vfs.on_disk(&search.base).map(|base| simplify(&base)) else {
        return;
    };
    for top in base.ancestors() {
        for line in std::fs::read_to_string(top.join(".gitmodules")).unwrap_or_default().lines() {
            let Some((_, path)) = line.split_once('=').filter(|(key, _)| key.trim() == "path")
            else {
                continue;
            };
            let folder = top.join(path.trim().trim_matches('"'));
            let is_searched = base.starts_with(&folder)
                || folder.strip_prefix(&base).is_ok_and(|rest| search.enters(rest));
            if is_searched && folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
                let message = format!(
                    "`{}` is a submodule that has not been fetched",
                    session.vfs.name_of(&folder)
                );
                session.warn(
                    Problem::new(message, glob.span).help("run `git submodule update --init`"),
                );
            }
        }
    }
}
