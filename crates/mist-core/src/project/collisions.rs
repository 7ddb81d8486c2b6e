//! Outputs that cannot both be written.

use super::evaluation::Group;
use crate::postprocess::name::with_parents;
use mist_base::diagnostic::{Diagnostic, DiagnosticExt};
use mist_base::span::Span;
use mist_base::value::Map;

/// The first clash of each group: paths that some file system takes for the same, or a file
/// where another output needs a folder.
pub(crate) fn collisions(groups: &[Group]) -> Vec<Diagnostic> {
    // By path in lower case: whether it is a folder, and the group and output that need it.
    let mut taken: Map<(bool, &str, &str)> = Map::default();
    let mut errors = Vec::new();
    'groups: for group in
        groups.iter().map(|group| &group.generated).filter(|group| group.region.is_none())
    {
        let folder =
            group.out_dir.as_ref().map_or(String::new(), |folder| format!("{}:", folder.display()));
        for output in &group.outputs {
            let lower = folder.replace('/', ":") + &output.name.to_lowercase();
            for path in with_parents(&lower) {
                let is_folder = path.len() < lower.len();
                match taken.get(path) {
                    None => taken.set(path, Span::NONE, (is_folder, &group.name, &output.name)),
                    Some((true, ..)) if is_folder => {}
                    Some((_, other_group, other)) => {
                        let name = &output.name;
                        let message = format!(
                            "the output `{name}` collides with `{other}` of the group `{other_group}`"
                        );
                        errors.push(group.error(message).with_help(
                            "each output needs a path of its own, ignoring letter case",
                        ));
                        continue 'groups;
                    }
                }
            }
        }
    }
    errors
}
