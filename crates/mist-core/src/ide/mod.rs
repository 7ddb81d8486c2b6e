//! What an editor asks of a project: its outline, and the values that a run saw.

#[cfg(feature = "tool")]
mod outline;
#[cfg(feature = "tool")]
mod recorded;

#[cfg(feature = "tool")]
pub(crate) use outline::all;
#[cfg(feature = "tool")]
pub use outline::{Data, Outline, ownership};
#[cfg(feature = "tool")]
pub use recorded::{Recorded, Sample};
