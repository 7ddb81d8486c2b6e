//! What the server knows about the template at the cursor: which groups evaluate it, and what the
//! names in it refer to. Completion, hover, definition and references all build on this module.

pub(super) mod blocks;
pub(super) mod jinja;
pub(super) mod mist;
mod sample;
mod view;

pub(super) use sample::{DataSample, Samples};
pub(super) use view::{Resolution, TemplateSyntax, TemplateView};

/// Finds out what the name at the cursor refers to, in the template's own language.
pub(super) fn resolve_name(template: &TemplateView) -> Option<Resolution> {
    let resolution = if template.syntax == TemplateSyntax::Mist {
        mist::resolve_name(template)?
    } else {
        jinja::resolve_name(template)?
    };
    let has_no_values = matches!(&resolution, Resolution::Data(samples) if samples.is_empty());
    (!has_no_values).then_some(resolution)
}
