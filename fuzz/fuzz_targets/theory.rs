//! Any text is a theory whose initial facts can be checked, or gives an error that can be shown.
#![no_main]

use std::time::Duration;

use regolog::{Reasoner, Theory};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // An include would read this machine's files.
    let checked = Theory::parse(&text.replace("include", "")).and_then(|theory| {
        let mut reasoner = Reasoner::new(&theory);
        reasoner.set_timeout(Some(Duration::from_millis(50)));
        reasoner.check()
    });
    assert!(checked.err().is_none_or(|error| !error.to_string().is_empty()));
});
