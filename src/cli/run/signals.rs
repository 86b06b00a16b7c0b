//! Ending a run from outside: cleanly at the first signal, and by force if that does not work.

use std::sync::mpsc::channel;
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::Stopper;
use crate::cli::reply::Reply;
use crate::cli::{Settings, exit_now};
use crate::error::{Error, Result};
use crate::online::Group;

/// Enough to cancel an action and to end a child process that does not listen.
const TIME_TO_STOP: Duration = Duration::from_secs(4);

/// The journal needs nothing done: each of its lines is on the disk already.
pub fn watch(stopper: Stopper, child: Option<Group>, settings: Settings) -> Result<()> {
    let cannot = |error| Error::undecided(format!("cannot watch for signals: {error}"));
    let (mut signals, (sender, signalled)) = (Signals::new([SIGINT, SIGTERM, SIGHUP]).map_err(cannot)?, channel());
    std::thread::Builder::new().spawn(move || signals.forever().try_for_each(|_| sender.send(()))).map_err(cannot)?;
    let enforce = move || {
        let error = match signalled.recv_timeout(settings.timeout.unwrap_or(Duration::MAX)) {
            Ok(()) => {
                stopper.stop();
                Error::undecided("interrupted")
            }
            Err(_) => Error::out_of_time(settings.timeout.unwrap_or_default()),
        };
        _ = signalled.recv_timeout(TIME_TO_STOP);
        child.iter().for_each(Group::kill);
        // Standard output may be what the run is stuck on.
        let (status, (printed, is_printed)) = (Reply::from(error.clone()).status.exit_code(), channel());
        drop(std::thread::Builder::new().spawn(move || printed.send(Reply::from(error).print(settings.json))));
        exit_now(is_printed.recv_timeout(Duration::from_secs(1)).unwrap_or(status))
    };
    std::thread::Builder::new().spawn(enforce).map(drop).map_err(cannot)
}
