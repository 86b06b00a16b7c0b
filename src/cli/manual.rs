//! `regolog completions` and `regolog man`, both made from the definitions of the arguments.

use clap_mangen::Man;

use super::command_line;
use super::reply::{Reply, Status};

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Example:\n  regolog completions bash > ~/.local/share/bash-completion/completions/regolog")]
pub struct Completions {
    /// The shell
    shell: clap_complete::Shell,
}

/// Print the manual page
#[derive(clap::Args)]
#[command(after_help = "Example:\n  regolog man | man -l -")]
pub struct Manual {}

fn reply_with(bytes: &[u8]) -> Reply {
    let text = String::from_utf8_lossy(bytes);
    Reply::verbatim(Status::Ok, &*text).with("text", text)
}

impl Completions {
    pub(super) fn run(self) -> Reply {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command_line(), "regolog", &mut script);
        reply_with(&script)
    }
}

/// Text that roff must not fill.
fn verbatim(text: &str) -> String {
    let lines = text.lines().map(|line| format!("\\&{}\n", line.replace('\\', "\\e").replace('-', "\\-")));
    format!(".PP\n.nf\n{}.fi\n", lines.collect::<String>())
}

/// A command's synopsis, purpose, options and examples, with no headings between them.
fn section(command: &clap::Command) -> std::io::Result<String> {
    let (man, mut roff) = (Man::new(command.clone()), Vec::new());
    man.render_synopsis_section(&mut roff)?;
    man.render_description_section(&mut roff)?;
    man.render_options_section(&mut roff)?;
    let text = String::from_utf8_lossy(&roff);
    let body = text.lines().map(|line| if line.starts_with(".SH") { ".PP\n".to_owned() } else { format!("{line}\n") });
    Ok(body.chain(command.get_after_help().map(|examples| verbatim(&examples.to_string()))).collect())
}

/// One page for all commands, so that it needs no installing.
fn page() -> std::io::Result<Vec<u8>> {
    let (whole, mut page) = (command_line().disable_help_subcommand(true), Vec::new());
    let man = Man::new(whole.clone());
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    page.extend(format!(".SH SYNOPSIS\n{}.SH COMMANDS\n", section(&whole)?).bytes());
    for command in whole.get_subcommands() {
        let name = format!("regolog {}", command.get_name());
        let command = command.clone().bin_name(&name).disable_help_flag(true);
        page.extend(format!(".SS \"{name}\"\n{}", section(&command)?).bytes());
    }
    Ok(page)
}

impl Manual {
    pub(super) fn run(self) -> Reply {
        reply_with(&page().expect("a vector takes any text"))
    }
}
