//! Files as people save and type them give the same answers as clean ones.

use serde_json::json;

use crate::support::{Folder, includes};

const THEORY: &str = "// Türen
sort Tür = {süd, nord};
fluent offen(t: Tür);
action öffne(t: Tür) { effect offen(t); }
action sieh(t: Tür) { senses offen(t); }
initially offen(süd) or offen(nord);
";
const HISTORY: &str = "sieh(süd) -> false\nöffne(süd)\n";
const QUERIES: &str = "{\"query\": \"offen(nord)\"}\n{\"query\": \"offen(süd)\", \"at\": 1}\n";

fn saved_forms(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    vec![
        ("clean", text.into()),
        ("byte-order mark and CRLF", marked.clone().into()),
        ("CR", text.replace('\n', "\r").into()),
        ("UTF-16 LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("Latin-1", text.chars().map(|letter| letter as u8).collect()),
        ("accents apart", text.replace('ü', "u\u{308}").replace('ö', "o\u{308}").into()),
        ("blank lines", format!("\n{}", text.replace('\n', " \n\n\t\n")).into()),
        ("no final newline", text.trim_end().into()),
    ]
}

#[test]
fn theories_histories_and_batches_read_alike() {
    let files = [("t.golog", THEORY), ("history", HISTORY), ("queries", QUERIES)];
    let expected =
        [true, false].map(|value| format!("{{\"status\":\"known\",\"value\":{value},\"executable\":\"true\"}}\n"));
    for (name, text) in files {
        let folder = Folder::empty();
        files.iter().for_each(|(name, text)| folder.write(name, text));
        for (form, bytes) in saved_forms(text) {
            folder.write(name, bytes);
            let output = folder.run(&["batch", "t.golog", "queries", "--history", "history"]);
            assert_eq!(output.stdout, expected.concat(), "{name}, {form}: {}", output.stderr);
        }
    }
}

#[test]
fn symbols_from_papers_and_other_languages_mean_what_they_should() {
    let folder = Folder::empty();
    folder.write("t.golog", "% a comment\n# another\nsort S = 1..3; rigid p(x: S); initially ∃x: S. p(x) ∧ x ≥ 3;");
    let truths = [
        "∀x: S. x ≠ 3 ∨ p(x)",
        "¬(p(3) → 2 ≤ 1)",
        "p(3) ↔ ⊤",
        "p(3) && !(1 == 2) || false",
        "2 × 3 − 1 = 5",
        "1 =< 2 & 1 <> 2",
    ];
    for truth in truths {
        assert!(includes(&folder.json(&["query", "t.golog", truth]), &json!({"value": true})), "{truth}");
    }
}
