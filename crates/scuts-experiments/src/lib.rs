//! The instance families of Bansal and Zhang (2021), Section 7, and the experiments on them.
//!
//! The same seed gives the same model on every platform and in every release, so the order of
//! the draws is frozen; `tests/families.rs` holds the checksums.
//!
//! This crate is internal to `scuts`; the supported API is that of the `scuts` crate.

mod category;
mod error;
mod facility;
mod map;
mod parts;
mod random;
pub mod reproduce;
mod sample;
mod scmip;

pub use category::{CATEGORIES, Category};
pub use error::InstanceError;
pub use facility::{Module, facility};
pub use map::Map;
pub use sample::Sample;
pub use scmip::{FirstStage, scmip};
pub use scuts_formats::write_model;
