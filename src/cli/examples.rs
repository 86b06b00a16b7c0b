//! `regolog examples`: the files of `theories/`, which the binary carries with it.

use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::reply::{Reply, Status};
use crate::error::{Diagnostic, Error, Result, did_you_mean};

/// A theory named with this prefix is a bundled one.
pub const PREFIX: &str = "example:";

macro_rules! bundled {
    ($($name:literal),* $(,)?) => { &[$(($name, include_str!(concat!("../../theories/", $name)))),*] };
}

const FILES: &[(&str, &str)] = bundled![
    "README.md",
    "blocks.golog",
    "elevator.golog",
    "bomb.golog",
    "airport.golog",
    "tiger.golog",
    "maze.golog",
    "maze.world",
    "maze.py",
    "wumpus.golog",
    "wumpus.world",
    "guarded_elevator.golog",
    "guarded_elevator.world",
    "bathtub.golog",
    "server.golog",
    "mailbot.golog",
    "arms.golog",
    "arms.py",
    "reactive_elevator.golog",
    "emergency_elevator.golog",
    "elevator_bank.golog",
    "dishes.golog",
    "table.golog",
    "table_fixed.golog",
    "courier.golog",
    "tank.golog",
    "fischer.golog",
    "timed_table.golog",
    "school.golog",
    "coffee.golog",
    "widget.golog",
    "die.golog",
    "gripper.golog",
    "corners.golog",
];

/// List, print or save the example theories
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  regolog examples
  regolog examples --save
  regolog plan example:table_fixed")]
pub struct Examples {
    /// The example to print, with what it includes
    name: Option<String>,
    /// Write them all into a folder. A file that is there already is never replaced
    #[arg(long, value_name = "FOLDER", num_args = 0..=1, default_missing_value = "theories", conflicts_with = "name")]
    save: Option<PathBuf>,
}

fn file(name: &str) -> Option<&'static str> {
    FILES.iter().find(|file| file.0 == name || file.0.strip_suffix(".golog") == Some(name)).map(|file| file.1)
}

fn theories() -> impl Iterator<Item = (&'static str, &'static str)> {
    FILES.iter().filter_map(|&(name, text)| Some((name.strip_suffix(".golog")?, text)))
}

/// An example's text, followed by that of the files it includes, so that its own lines keep their numbers.
pub fn text_of(name: &str) -> Result<String> {
    let Some(text) = file(name) else {
        let help = did_you_mean(name, theories().map(|theory| theory.0));
        let help = help.unwrap_or("`regolog examples` lists them".into());
        return Err(Diagnostic::unplaced(format!("there is no example `{name}`")).with_help(help).into());
    };
    let (mut own, mut included) = (String::new(), String::new());
    for line in text.lines() {
        match line.strip_prefix("include \"").and_then(|rest| rest.split_once('"')) {
            Some((name, _)) => {
                own += &format!("// {name} follows below.\n");
                included += &format!("\n{}", text_of(name)?);
            }
            None => own += &format!("{line}\n"),
        }
    }
    Ok(own + &included)
}

/// What to tell someone who names an example's file where there is none.
pub fn advice_for(path: &Path) -> Option<String> {
    let name = path.file_stem()?.to_str().filter(|&name| !path.exists() && file(name).is_some())?;
    Some(format!("write `{PREFIX}{name}` for the bundled example, or get its file with `regolog examples --save`"))
}

/// The first sentence of the comment that opens a theory.
fn summary(text: &str) -> String {
    let lines: Vec<&str> = text.lines().map_while(|line| line.strip_prefix("// ")).collect();
    lines.join(" ").split(". ").next().unwrap_or_default().trim_end_matches('.').to_owned()
}

/// Gives whether the file is new.
fn save(path: &Path, text: &str) -> std::io::Result<bool> {
    match std::fs::File::create_new(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        file => file?.write_all(text.as_bytes()).map(|()| true),
    }
}

impl Examples {
    pub(super) fn run(self) -> Result<Reply> {
        if let Some(name) = self.name {
            let text = text_of(&name)?;
            return Ok(Reply::verbatim(Status::Ok, &text).with("text", text));
        }
        let Some(folder) = self.save else {
            let width = theories().map(|theory| theory.0.len()).max().unwrap_or(0);
            let lines: Vec<_> = theories().map(|(name, text)| format!("{name:width$}  {}", summary(text))).collect();
            let names: Vec<&str> = theories().map(|theory| theory.0).collect();
            return Ok(Reply::verbatim(Status::Ok, lines.join("\n")).with("examples", names));
        };
        let unwritable = |error| Error::message(format!("cannot write into {}: {error}", folder.display()));
        std::fs::create_dir_all(&folder).map_err(unwritable)?;
        let mut saved = Vec::new();
        for &(name, text) in FILES {
            saved.extend(save(&folder.join(name), text).map_err(unwritable)?.then_some(name));
        }
        let kept = match FILES.len() - saved.len() {
            0 => String::new(),
            count => format!("; {count} that were there already are unchanged"),
        };
        let text = format!("ok: wrote {} files into {}{kept}", saved.len(), folder.display());
        Ok(Reply::verbatim(Status::Ok, text).with("saved", saved))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_example_is_bundled_and_stands_alone() {
        let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/theories")).unwrap();
        let names: BTreeSet<String> = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        assert_eq!(names, FILES.iter().map(|file| file.0.to_owned()).collect());
        for (name, _) in theories() {
            crate::Theory::parse(&text_of(name).unwrap()).unwrap_or_else(|error| panic!("{name}: {error}"));
        }
    }
}
