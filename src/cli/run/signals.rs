//! Ending a run from outside: cleanly at the first signal, and by force if that does not work.

use std::sync::mpsc::{Receiver, channel};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::Stopper;
use crate::cli::reply::{Reply, Status, note, stop_writing};
use crate::cli::{Settings, exit_now};
use crate::error::{Error, Result};
use crate::online::Group;

/// Enough to cancel an action and to end a child process that does not listen.
const TIME_TO_STOP: Duration = Duration::from_secs(4);
/// For one last write, whose reader may be what the run is stuck on.
const TIME_TO_WRITE: Duration = Duration::from_secs(1);

static CHILD: OnceLock<Group> = OnceLock::new();
/// Ending a run by force keeps this locked, so that it cannot also end by itself.
static IS_OVER: Mutex<bool> = Mutex::new(false);

fn is_over() -> MutexGuard<'static, bool> {
    IS_OVER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Dropped when the run has ended. Its result and its report then take as long as they need.
pub struct Watcher;

impl Drop for Watcher {
    fn drop(&mut self) {
        *is_over() = true;
    }
}

/// For whatever ends the process. It allocates nothing.
pub fn kill_child() {
    CHILD.get().into_iter().for_each(Group::kill);
}

/// As `nohup` leaves it.
fn ignores_hangup() -> bool {
    // SAFETY: zeroes are a valid `sigaction`, and with no new action the call only fills it in.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(SIGHUP, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    }
}

/// The journal needs nothing done: each of its lines is written already.
pub fn watch(stopper: Stopper, child: Option<Group>, settings: Settings) -> Result<Watcher> {
    let cannot = |error| Error::undecided(format!("cannot watch for signals: {error}"));
    let heeded = [SIGINT, SIGTERM].into_iter().chain((!ignores_hangup()).then_some(SIGHUP));
    let (mut signals, (sender, signalled)) = (Signals::new(heeded).map_err(cannot)?, channel());
    CHILD.get_or_init(|| child.unwrap_or_default());
    std::thread::Builder::new().spawn(move || signals.forever().try_for_each(|_| sender.send(()))).map_err(cannot)?;
    std::thread::Builder::new().spawn(move || enforce(&stopper, &signalled, settings)).map_err(cannot)?;
    Ok(Watcher)
}

fn enforce(stopper: &Stopper, signalled: &Receiver<()>, settings: Settings) {
    let limit = settings.timeout.unwrap_or(Duration::MAX);
    let mut is_signalled = signalled.recv_timeout(limit).is_ok();
    if !*is_over() {
        let error = if is_signalled { Error::undecided("interrupted") } else { Error::out_of_time(limit) };
        if is_signalled {
            stopper.stop();
        }
        is_signalled = signalled.recv_timeout(TIME_TO_STOP).is_ok();
        let is_over = is_over();
        if !*is_over {
            kill_child();
            exit_after(move || _ = Reply::from(error).print(settings.json));
        }
    }
    if is_signalled || signalled.recv().is_ok() {
        exit_after(|| {
            stop_writing();
            note("interrupted after the run had ended");
        });
    }
}

fn exit_after(last_words: impl FnOnce() + Send + 'static) -> ! {
    let (sender, said) = channel();
    drop(std::thread::Builder::new().spawn(move || {
        last_words();
        sender.send(())
    }));
    _ = said.recv_timeout(TIME_TO_WRITE);
    exit_now(Status::Undecided.exit_code())
}
