//! Runs the commands that the example theories show, in the form that `theories/README.md` describes.

use std::fs;

use crate::support::{Folder, project_root, words};

/// Each command with the pieces of output shown below it.
fn commands(source: &str) -> Vec<(&str, Vec<&str>)> {
    let mut lines = source.lines().peekable();
    let mut commands = vec![];
    while let Some(line) = lines.next() {
        if let Some(command) = line.strip_prefix("// $ regolog ") {
            let pieces = std::iter::from_fn(|| lines.next_if(|line| line.starts_with("//  ")));
            commands.push((command, pieces.map(|line| line[2..].trim()).collect()));
        }
    }
    commands
}

/// What follows the first place where `piece` stands in `text` as whole words, so that `valid` is not found in `invalid`.
fn after<'a>(text: &'a str, piece: &str) -> Option<&'a str> {
    let in_word = |c: char| c.is_alphanumeric() || c == '_';
    let joined = |left: &str, right: &str| left.ends_with(in_word) && right.starts_with(in_word);
    let mut places = text.match_indices(piece).map(|(start, _)| (&text[..start], &text[start + piece.len()..]));
    places.find(|(before, after)| !joined(before, piece) && !joined(piece, after)).map(|(_, after)| after)
}

#[test]
fn commands_print_what_the_tutorials_show() {
    let folder = Folder::with_examples();
    let paths = fs::read_dir(project_root().join("theories")).unwrap().map(|entry| entry.unwrap().path());
    let theories: Vec<_> = paths.filter(|path| path.extension().is_some_and(|ending| ending == "golog")).collect();
    assert!(!theories.is_empty());
    let mut failures = vec![];
    for path in theories {
        let source = fs::read_to_string(&path).unwrap();
        let commands = commands(&source);
        if commands.is_empty() {
            failures.push(format!("{} shows no command", path.display()));
        }
        for (command, pieces) in commands {
            let output = folder.run(&words(command));
            let printed = output.stdout + &output.stderr;
            let shown = pieces.iter().try_fold(printed.as_str(), |rest, piece| after(rest, piece)).is_some();
            if pieces.is_empty() || !shown || output.exit > 1 && !pieces.iter().any(|piece| is_failure(piece)) {
                failures.push(format!("regolog {command}\nshould print {pieces:?}, but printed\n{printed}"));
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// An error message quotes the input, so it could hold the pieces by accident.
fn is_failure(piece: &str) -> bool {
    piece.contains("error") || piece.contains("undecided")
}
