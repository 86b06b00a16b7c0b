//! Imports go one way, as `docs/architecture.md` orders the modules.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::project_root;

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
