//! Any text, holding a domain and a problem, gives a valid theory or an error that can be shown.
#![no_main]

use regolog::PddlTask;

libfuzzer_sys::fuzz_target!(|text: &str| {
    match PddlTask::parse(text, text) {
        Ok(task) => drop(task.theory().unwrap_or_else(|error| panic!("{error}\n{}", task.text()))),
        Err(error) => assert!(!error.to_string().is_empty()),
    }
});
