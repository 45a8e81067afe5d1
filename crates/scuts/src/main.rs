//! The `scuts` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(scuts::run_command(std::env::args_os()))
}
