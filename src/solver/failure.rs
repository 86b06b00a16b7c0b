//! Noticing that a call to Z3 has failed.
//!
//! Z3 reports that only to a handler, and the `z3` crate installs none: it goes on after a call without a result,
//! such as `assert`, and panics after any other. So every use of Z3 runs inside `guarded`.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{LazyLock, Once};

use z3_sys::{ErrorCode, Z3_context};

use crate::error::{Error, Result};

/// Z3 survives only some failed allocations, so a job needs this much address space to be free.
const HEADROOM_BYTES: usize = 48 << 20;

/// Of this thread's Z3.
#[derive(Clone, Copy, PartialEq)]
enum Health {
    Unstarted,
    Sound,
    /// A call in the job at hand has failed.
    Failed,
    /// Z3 may have been left halfway through any change, so it is never used again.
    OutOfMemory,
}

thread_local! {
    static HEALTH: Cell<Health> = const { Cell::new(Health::Unstarted) };
    static IS_IN_JOB: Cell<bool> = const { Cell::new(false) };
}

extern "C" fn note_error(_: Z3_context, code: ErrorCode) {
    if code == ErrorCode::MemoutFail {
        HEALTH.set(Health::OutOfMemory);
    } else if HEALTH.get() == Health::Sound {
        HEALTH.set(Health::Failed);
    }
}

/// A check that runs out of memory may say so only in its reason for giving up.
pub fn reason_for_giving_up(z3: &z3::Solver) -> String {
    let reason = z3.get_reason_unknown().unwrap_or_default();
    if ["memory", "memout", "bad_alloc"].iter().any(|word| reason.contains(word)) {
        HEALTH.set(Health::OutOfMemory);
    }
    reason
}

/// Fails if a call in the job at hand has.
pub fn check() -> Result<()> {
    match HEALTH.get() {
        Health::Sound => Ok(()),
        Health::Failed => Err(Error::undecided("a call to Z3 failed")),
        Health::Unstarted | Health::OutOfMemory => Err(Error::undecided("Z3 has run out of memory")),
    }
}

/// Whether this thread is in a job that calls Z3. Safe in a signal handler.
pub fn is_in_z3() -> bool {
    IS_IN_JOB.get()
}

fn has_headroom() -> bool {
    static IS_LIMITED: LazyLock<bool> = LazyLock::new(|| {
        [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().any(|resource| {
            let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
            // SAFETY: the call only writes to `limit`.
            unsafe { libc::getrlimit(resource, &mut limit) == 0 && limit.rlim_cur != libc::RLIM_INFINITY }
        })
    });
    // SAFETY: the mapping is new, is never touched, and is given back at once.
    !*IS_LIMITED
        || unsafe {
            let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
            let room = libc::mmap(std::ptr::null_mut(), HEADROOM_BYTES, access, kind, -1, 0);
            room != libc::MAP_FAILED && libc::munmap(room, HEADROOM_BYTES) == 0
        }
}

fn start() {
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_IN_JOB.get() || HEALTH.get() == Health::Sound {
                report(panic);
            }
        }));
    });
    let context = z3::Context::thread_local();
    // SAFETY: the context is live, and the handler neither unwinds nor calls Z3.
    unsafe { z3_sys::Z3_set_error_handler(context.get_z3_context(), Some(note_error)) };
    HEALTH.set(Health::Sound);
}

/// The job's result, unless any of its calls to Z3 failed. What it was changing must then be thrown away.
pub fn guarded<T>(job: impl FnOnce() -> T) -> Result<T> {
    if !is_in_z3() && !has_headroom() {
        return Err(Error::undecided("too little memory is left for Z3"));
    }
    let was_in_job = IS_IN_JOB.replace(true);
    if HEALTH.get() == Health::Unstarted && panic::catch_unwind(start).is_err() {
        HEALTH.set(Health::OutOfMemory);
    }
    // An earlier failure belongs to the job around this one.
    let result = check().and_then(|()| {
        let ended = panic::catch_unwind(AssertUnwindSafe(job));
        let health = check();
        if HEALTH.get() == Health::Failed {
            HEALTH.set(Health::Sound);
        }
        health.map(|()| ended)
    });
    IS_IN_JOB.set(was_in_job);
    Ok(result?.unwrap_or_else(|bug| panic::resume_unwind(bug)))
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use z3::ast::{Ast, Dynamic, Int};

    use super::*;
    use crate::logic::{SortId, Term, Terms};
    use crate::solver::Solver;

    #[test]
    fn a_failed_call_without_a_result_is_noticed() {
        assert!(matches!(guarded(|| z3::Solver::new().pop(1)), Err(Error::Undecided(_))));
        assert!(guarded(|| z3::Solver::new().push()).is_ok());
    }

    #[test]
    fn a_missing_result_is_no_panic() {
        let ill_sorted = || {
            let takes_an_object = z3::FuncDecl::new("f", &[&z3::Sort::uninterpreted("S".into())], &z3::Sort::bool());
            takes_an_object.apply(&[&Int::from_i64(1) as &dyn Ast])
        };
        assert!(matches!(guarded::<Dynamic>(ill_sorted), Err(Error::Undecided(_))));
    }

    #[test]
    fn nothing_is_answered_once_memory_has_run_out() {
        let (mut terms, mut solver) = (Terms::new(Arc::default()), Solver::default());
        let x = terms.new_var("x", SortId::INT);
        let question = terms.le(terms.var(x), Term::ZERO);
        let mut model = solver.model(&mut terms, &[], question).unwrap().unwrap();
        note_error(z3::Context::thread_local().get_z3_context(), ErrorCode::MemoutFail);
        assert!(matches!(solver.is_satisfiable(&mut terms, &[], question), Err(Error::Undecided(_))));
        assert_eq!(model.value(&mut terms, question), None);
    }
}
