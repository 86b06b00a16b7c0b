//! Runs what the README and the pages under `docs/` show.
//!
//! In a `console` block, each `$` line is run by bash and must print the lines below it. `…` stands for any text within
//! a line, and on a line of its own for any number of lines. A block headed `golog FILE` is appended to that file.

use std::fs;
use std::path::PathBuf;

use crate::support::{Folder, project_root};

const ANY: &str = "…";

fn pages() -> Vec<PathBuf> {
    let docs = fs::read_dir(project_root().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let others = ["README.md", "theories/README.md"].map(|name| project_root().join(name));
    docs.filter(|path| path.extension().is_some_and(|ending| ending == "md")).chain(others).collect()
}

/// Each fenced block's heading and lines.
fn blocks(page: &str) -> Vec<(&str, Vec<&str>)> {
    let (mut lines, mut blocks) = (page.lines(), vec![]);
    while let Some(heading) = lines.find_map(|line| line.strip_prefix("```")) {
        blocks.push((heading, lines.by_ref().take_while(|line| *line != "```").collect()));
    }
    blocks
}

fn line_matches(pattern: &str, line: &str) -> bool {
    let Some((head, rest)) = pattern.split_once(ANY) else { return pattern.trim_end() == line.trim_end() };
    line.strip_prefix(head)
        .is_some_and(|line| (0..=line.len()).any(|at| line.is_char_boundary(at) && line_matches(rest, &line[at..])))
}

fn lines_match(patterns: &[&str], lines: &[&str]) -> bool {
    match patterns.split_first() {
        None => lines.is_empty(),
        Some((first, rest)) if first.trim() == ANY => (0..=lines.len()).any(|at| lines_match(rest, &lines[at..])),
        Some((first, rest)) => {
            lines.first().is_some_and(|line| line_matches(first, line)) && lines_match(rest, &lines[1..])
        }
    }
}

fn failures_of(folder: &Folder, transcript: &[&str]) -> Vec<String> {
    let commands = transcript.chunk_by(|_, next| !next.starts_with("$ "));
    let failure = |lines: &[&str]| {
        let length = 1 + lines.iter().take_while(|line| line.ends_with(['\\', '|'])).count();
        let command = lines[..length].join("\n");
        let printed = folder.shell(&format!("exec 2>&1\n{}", command.trim_start_matches("$ "))).stdout;
        let is_shown = lines_match(&lines[length..], &printed.lines().collect::<Vec<_>>());
        (!is_shown).then(|| format!("{}\nbut it printed\n{printed}", lines.join("\n")))
    };
    commands.filter_map(failure).collect()
}

#[test]
fn commands_print_what_the_pages_show() {
    let (mut failures, mut transcripts) = (vec![], 0);
    for path in pages() {
        let (page, folder) = (fs::read_to_string(&path).unwrap(), Folder::with_examples());
        folder.copy_in("tests/pddl");
        for (heading, lines) in blocks(&page) {
            if let Some((_, name)) = heading.split_once(' ') {
                let so_far = fs::read_to_string(folder.path().join(name)).unwrap_or_default();
                folder.write(name, format!("{so_far}{}\n", lines.join("\n")));
            } else if heading == "console" {
                transcripts += 1;
                failures.extend(failures_of(&folder, &lines).iter().map(|text| format!("{}:\n{text}", path.display())));
            }
        }
    }
    assert!(transcripts > 0 && failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn links_lead_to_files_and_headings() {
    let anchor = |heading: &str| -> String {
        let kept = heading.trim_start_matches('#').trim().chars().filter(|c| c.is_alphanumeric() || " -_".contains(*c));
        kept.collect::<String>().to_lowercase().replace(' ', "-")
    };
    let mut broken = vec![];
    for path in pages() {
        let page = fs::read_to_string(&path).unwrap();
        let links = page.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let text = fs::read_to_string(&target).unwrap_or_default();
            let has_heading = text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            if !target.exists() || !(heading.is_empty() || has_heading) {
                broken.push(format!("{}: {link}", path.display()));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}

#[test]
fn every_flag_is_documented() {
    let text: String = pages().iter().map(|path| fs::read_to_string(path).unwrap()).collect();
    let manual = Folder::empty().run(&["completions", "fish"]).stdout;
    let completions = manual.lines().filter(|line| line.starts_with("complete "));
    let flags = completions.filter_map(|line| line.split_once(" -l ")?.1.split_whitespace().next());
    let flags: std::collections::BTreeSet<String> = flags.map(|flag| format!("--{flag}")).collect();
    assert!(flags.contains("--json"));
    assert_eq!(Vec::from_iter(flags.iter().filter(|flag| !text.contains(*flag))), [""; 0]);
}
