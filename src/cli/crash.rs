//! An orderly end when Z3 crashes, as it can when memory or threads run out in the middle of a call.

use std::sync::OnceLock;

use libc::{SIGABRT, SIGSEGV, c_int, sigaction};

use super::memory::end_undecided;

const SIGNALS: [c_int; 2] = [SIGABRT, SIGSEGV];

static EARLIER: OnceLock<[sigaction; 2]> = OnceLock::new();

extern "C" fn on_crash(_: c_int) {
    if crate::solver::is_in_z3() {
        end_undecided("Z3 crashed, as it can when memory runs out");
    }
    // Any other crash is repeated on return, and then takes its usual course.
    for (signal, earlier) in SIGNALS.into_iter().zip(EARLIER.get().into_iter().flatten()) {
        // SAFETY: the action is one that the system gave.
        unsafe { sigaction(signal, earlier, std::ptr::null_mut()) };
    }
}

pub fn catch() {
    // SAFETY: zeroes are a valid `sigaction`, and the handler calls only what a handler may.
    EARLIER.get_or_init(|| unsafe {
        let mut action: sigaction = std::mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (on_crash as extern "C" fn(c_int) as usize, libc::SA_ONSTACK);
        SIGNALS.map(|signal| {
            let mut earlier = std::mem::zeroed();
            sigaction(signal, &action, &mut earlier);
            earlier
        })
    });
}
