//! Imports go one way: between modules as `docs/architecture.md` orders them, and inside a module as `PARTS` does.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::project_root;

/// A folder of `src/`, and all its parts, which are files or folders. A part imports only from those before it, also
/// through re-exports. What the folder's `mod.rs` itself declares is the part `mod`, the last unless it is listed.
const PARTS: &[(&str, &[&str])] = &[
    ("online", &["control", "environments", "journal", "run"]),
    (
        "online/control",
        &[
            "known",
            "activities",
            "draws",
            "following",
            "precaution",
            "search",
            "spin",
            "stuck",
            "controller",
            "execution",
            "replanning",
        ],
    ),
    (
        "online/environments",
        &[
            "action",
            "group",
            "reporter",
            "environment",
            "steps",
            "protocol",
            "process",
            "hidden_world",
            "simulator",
            "typed",
            "terminal",
        ],
    ),
    ("online/journal", &["entry", "contents", "file"]),
    (
        "online/run",
        &[
            "outcome",
            "options",
            "monitor",
            "under_way",
            "clock",
            "agent",
            "replay",
            "waiting",
            "runner",
            "durative",
            "time",
            "resume",
        ],
    ),
    (
        "projection",
        &[
            "mod",
            "trie",
            "knowledge",
            "regression",
            "history",
            "progression",
            "successor",
            "join",
            "time",
            "evaluation",
            "explanation",
        ],
    ),
    ("projection/knowledge", &["constraints", "propagate", "slice", "worlds", "decide", "instance", "introspection"]),
    (
        "projection/regression",
        &[
            "state",
            "values",
            "index",
            "reads",
            "regress",
            "candidates",
            "view",
            "layer",
            "step",
            "outcomes",
            "initial",
            "generalize",
            "survey",
            "import",
        ],
    ),
    ("projection/progression", &["naming", "enumerate", "forget", "summary", "tabulate"]),
    (
        "program",
        &[
            "programs",
            "transition",
            "batch",
            "dice",
            "interpreter",
            "durative",
            "calls",
            "choice",
            "finality",
            "lookahead",
            "introspection",
            "trans",
            "each_world",
            "obstacles",
            "model",
            "under_way",
            "renew",
        ],
    ),
    ("policy", &["graph", "printed", "outline", "dot", "search"]),
    ("policy/search", &["space", "greedy", "deepening"]),
    ("goal/uncertainty/complete", &["diagram", "task", "relaxed", "space"]),
    ("plan/conditional", &["course", "check", "results", "beliefs", "strategy"]),
    ("goal", &["options", "problem", "grounding", "costs", "classical", "uncertainty", "lead"]),
    (
        "goal/classical",
        &["task", "compile", "prices", "space", "relaxation", "yahsp", "ff", "landmarks", "lm_cut", "lama", "astar"],
    ),
    (
        "goal/uncertainty",
        &[
            "worlds",
            "product",
            "cegar",
            "conformant",
            "belief_search",
            "hypothesis",
            "contingent",
            "replanning",
            "complete",
        ],
    ),
    (
        "plan",
        &[
            "outcome",
            "effort",
            "closure",
            "waits",
            "passage",
            "guide",
            "successors",
            "validate",
            "origins",
            "frontier",
            "search",
            "cheapest",
            "all",
            "strategy",
            "conditional",
        ],
    ),
    (
        "import/pddl",
        &[
            "types",
            "expr",
            "sexp",
            "task",
            "read",
            "costs",
            "undefined",
            "updates",
            "draws",
            "names",
            "print",
            "plan_file",
        ],
    ),
    (
        "verify",
        &["verdict", "model", "ctl", "evidence", "fixpoint", "methods", "portfolio", "prover", "mod", "spoiled"],
    ),
    ("chance", &["bounds", "weighing", "belief", "mdp", "process", "solve"]),
    ("chance/mdp", &["graph", "reduce", "exact", "interval", "solve"]),
    ("chance/process", &["focus", "start", "explore", "failures", "reach"]),
    ("chance/solve", &["worlds", "steps", "dynamics", "beliefs", "induction"]),
    ("cli/run", &["output", "signals", "trials"]), //
];

fn files_of(path: &Path) -> Vec<PathBuf> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files_of(&entry.unwrap().path())).collect(),
        Err(_) => Some(path.with_extension("rs")).filter(|file| file.exists()).into_iter().collect(),
    }
}

#[test]
fn a_module_imports_only_from_those_above_it() {
    let page = fs::read_to_string(project_root().join("docs/architecture.md")).unwrap();
    let table = page.lines().skip_while(|line| !line.starts_with("| `src/`")).skip(2);
    let rows = table.map_while(|row| Some(row.strip_prefix('|')?.split_once('|')?.0));
    let layers: Vec<Vec<&str>> = rows.map(|names| names.split('`').skip(1).step_by(2).collect()).collect();
    assert!(layers.len() > 10);
    for (level, module) in layers.iter().enumerate().flat_map(|(at, row)| row.iter().map(move |name| (at, name))) {
        let files = files_of(&project_root().join("src").join(module));
        assert!(!files.is_empty(), "{module}");
        for file in files {
            let text = fs::read_to_string(&file).unwrap();
            let code = text.split("#[cfg(test)]").next().unwrap();
            for lower in layers[level + 1..].concat() {
                assert!(!code.contains(&format!("crate::{lower}::")), "{} uses {lower}", file.display());
            }
            assert!(*module == "solver" || !code.contains("z3::"), "{} names Z3", file.display());
        }
    }
}

/// The names and signs of a file, without its comments and unit tests.
fn tokens(text: &str) -> Vec<&str> {
    let code = text.split("\nmod tests {").next().unwrap();
    let is_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let mut tokens = Vec::new();
    for mut rest in code.lines().map(str::trim).filter(|line| !line.starts_with("//")) {
        while let Some(first) = rest.chars().next() {
            let sign = if rest.starts_with("::") { 2 } else { first.len_utf8() };
            let length = if is_name(first) { rest.find(|letter| !is_name(letter)).unwrap_or(rest.len()) } else { sign };
            tokens.push(&rest[..length]);
            rest = rest[length..].trim_start();
        }
    }
    tokens
}

/// Reads `a::{b, c::d}` off the tokens, and gives `a::b` and `a::c::d`.
fn expand<'t>(tokens: &mut &[&'t str]) -> Vec<Vec<&'t str>> {
    match *tokens.split_off_first().unwrap() {
        "{" => {
            let mut paths = Vec::new();
            while tokens[0] != "}" {
                paths.extend(expand(tokens));
                *tokens = tokens.strip_prefix(&[","]).unwrap_or(tokens);
            }
            *tokens = &tokens[1..];
            paths
        }
        name if tokens.first() == Some(&"::") => {
            *tokens = &tokens[1..];
            expand(tokens).into_iter().map(|rest| [vec![name], rest].concat()).collect()
        }
        name => vec![vec![name]],
    }
}

/// The paths from the crate's root that the text of a module names, after `use` or with `crate` or `super`.
fn paths(module: &[String], text: &str) -> Vec<Vec<String>> {
    let (tokens, mut found) = (tokens(text), Vec::new());
    let mut rest = &tokens[..];
    while !rest.is_empty() {
        match rest {
            ["use", _, "::", ..] => rest = &rest[1..],
            ["crate" | "super", "::", ..] => {}
            _ => {
                rest = &rest[1..];
                continue;
            }
        }
        found.extend(expand(&mut rest).into_iter().map(|path| {
            path.into_iter().fold(module.to_vec(), |mut whole, name| {
                match name {
                    "crate" => whole.clear(),
                    "super" => drop(whole.pop()),
                    "self" => {}
                    _ => whole.push(name.to_owned()),
                }
                whole
            })
        }));
    }
    found
}

/// Follows re-exports to the module that declares an item.
fn resolve(path: Vec<String>) -> Vec<String> {
    let mut folder = project_root().join("src");
    for (at, name) in path.iter().enumerate() {
        if files_of(&folder.join(name)).is_empty() {
            let text = fs::read_to_string(folder.join(if at == 0 { "lib.rs" } else { "mod.rs" })).unwrap_or_default();
            let imported = paths(&path[..at], &text).into_iter().find(|other| other.last() == Some(name));
            return imported.filter(|other| other[..] != path[..=at]).map_or(path, resolve);
        }
        folder.push(name);
    }
    path
}

fn names(path: &str) -> Vec<String> {
    path.split('/').map(str::to_owned).collect()
}

/// Each import of a later part, and each part that is not listed or does not exist.
fn offences(folder: &str, parts: &[&str]) -> Vec<String> {
    let (source, own) = (project_root().join("src"), names(folder));
    let exists = |part: &str| !files_of(&source.join(folder).join(part)).is_empty();
    let rank = |part: &str| parts.iter().position(|listed| *listed == part);
    let mut found: Vec<_> =
        parts.iter().filter(|part| !exists(part)).map(|part| format!("no {folder}/{part}")).collect();
    for file in files_of(&source.join(folder)) {
        let name = file.strip_prefix(&source).unwrap().with_extension("").display().to_string();
        let module = names(name.strip_suffix("/mod").unwrap_or(&name));
        let Some(part) = module.get(own.len()) else { continue };
        let Some(level) = rank(part) else {
            found.push(format!("{folder}/{part} is not listed"));
            continue;
        };
        for path in paths(&module, &fs::read_to_string(&file).unwrap()).into_iter().map(resolve) {
            if let Some([used, ..]) = path.strip_prefix(&own[..])
                && rank(if exists(used) { used } else { "mod" }).is_none_or(|other| other > level)
            {
                found.push(format!("{name}.rs uses {}", path.join("::")));
            }
        }
    }
    found
}

#[test]
fn a_part_of_a_module_imports_only_from_those_before_it() {
    let found: Vec<String> = PARTS.iter().flat_map(|(folder, parts)| offences(folder, parts)).collect();
    assert!(found.is_empty(), "{}", found.join("\n"));
}

#[test]
fn imports_are_found_however_they_are_written() {
    let text = "use super::super::{x::{self, Y}, Z};\n// crate::no\npub(crate) fn f() { crate::c::g::<u8>(); }";
    let found = paths(&names("a/b/c"), text).into_iter().map(|path| path.join("::"));
    assert_eq!(Vec::from_iter(found), ["a::x", "a::x::Y", "a::Z", "c::g::<"]);
    assert_eq!(resolve(names("Error")), names("error/Error"));
    assert!(!offences("cli/run", &["output"]).is_empty());
}
