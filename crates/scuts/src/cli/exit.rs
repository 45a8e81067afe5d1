//! How a command ends.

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

impl Exit {
    pub fn success_if(condition: bool) -> Self {
        match condition {
            true => Self::Success,
            false => Self::Failure,
        }
    }
}
