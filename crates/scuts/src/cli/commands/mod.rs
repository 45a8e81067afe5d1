//! A module for each command, with its `Arguments` and its `run`.

pub mod check;
pub mod completions;
pub mod evaluate;
pub mod explain;
pub mod export;
pub mod generate;
pub mod inspect;
pub mod report;
pub mod reproduce;
pub mod solve;
pub mod value;
