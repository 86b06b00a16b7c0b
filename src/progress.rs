//! What a long job says of itself, for the command line to show. Unless someone listens, saying it costs nothing.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

static IS_WANTED: AtomicBool = AtomicBool::new(false);
static LATEST: Mutex<String> = Mutex::new(String::new());

/// Cheap enough for any loop: the text is made only once for each time that it is asked for.
#[inline]
pub fn report(text: impl FnOnce() -> String) {
    if IS_WANTED.load(Ordering::Relaxed) {
        IS_WANTED.store(false, Ordering::Relaxed);
        *LATEST.lock().unwrap_or_else(PoisonError::into_inner) = text();
    }
}

/// The last report, and a request for a new one.
pub fn latest() -> String {
    IS_WANTED.store(true, Ordering::Relaxed);
    LATEST.lock().unwrap_or_else(PoisonError::into_inner).clone()
}
