//! The state of the live previews. `handlers::preview` updates it and answers requests from it.

mod links;
mod subscription;

pub(super) use links::PreviewLinks;
pub(super) use subscription::OpenPreview;
