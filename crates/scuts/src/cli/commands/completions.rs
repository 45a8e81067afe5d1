//! `scuts completions`.

use crate::cli::console;
use crate::cli::exit::Exit;

const EXAMPLES: &str = "\
Examples:
  scuts completions bash > ~/.local/share/bash-completion/completions/scuts
  scuts completions zsh > ~/.zfunc/_scuts
  scuts completions fish > ~/.config/fish/completions/scuts.fish";

/// Print a shell's completion script
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The shell
    shell: clap_complete::Shell,
}

pub fn run(arguments: &Arguments, mut command: clap::Command) -> Exit {
    // The generator panics on a failed write, so it writes to memory.
    let mut script = Vec::new();
    clap_complete::generate(arguments.shell, &mut command, "scuts", &mut script);
    console::print(|out| out.write_all(&script))
}
