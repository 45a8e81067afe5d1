//! A module for each command, with its `Arguments` and its `run`.

pub mod check;
pub mod completions;
pub mod evaluate;
pub mod export;
pub mod generate;
pub mod inspect;
pub mod report;
pub mod reproduce;
pub mod solve;
pub mod value;

/// Bad input or usage. A command returns it before it prints anything on stdout.
pub type Refusal = Box<dyn std::error::Error + Send + Sync>;

/// The exit codes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    /// A proven answer, or a valid solution.
    Success = 0,
    /// No proven answer, an invalid solution, or a result that could not be delivered.
    Failure = 1,
    /// Bad input or usage.
    BadInput = 2,
    /// A second Ctrl-C; shells report death by SIGINT with this code.
    Aborted = 130,
}
