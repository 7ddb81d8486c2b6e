//! The filters that change the case of a name.

use heck::{ToKebabCase, ToLowerCamelCase, ToShoutySnakeCase, ToSnakeCase, ToUpperCamelCase};

pub(super) fn snake(text: &str) -> String {
    text.to_snake_case()
}

pub(super) fn kebab(text: &str) -> String {
    text.to_kebab_case()
}

pub(super) fn shouty(text: &str) -> String {
    text.to_shouty_snake_case()
}

pub(super) fn camel(text: &str) -> String {
    text.to_lower_camel_case()
}

pub(super) fn pascal(text: &str) -> String {
    text.to_upper_camel_case()
}
