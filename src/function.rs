//! A closure on Rust's types as a function on values.

use crate::deserialize::Arguments;
use crate::serialize::to_value;
use mist_base::filter::Function;
use mist_base::span::Span;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;
use std::fmt::Display;
use std::sync::Arc;

pub(crate) fn on_values<A: DeserializeOwned, T: Serialize, E: Display>(
    function: impl Fn(A) -> Result<T, E> + Send + Sync + 'static,
) -> Function {
    Arc::new(move |values| {
        let arguments = A::deserialize(Arguments(values))
            .map_err(|misfit| (format!("cannot take these arguments: {misfit}"), misfit.at))?;
        let result =
            function(arguments).map_err(|error| (format!("failed: {error}"), Span::NONE))?;
        to_value(&result).map_err(|why| (format!("gives what is no value: {why}"), Span::NONE))
    })
}
