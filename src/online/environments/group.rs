//! The process group of an environment: ending all of it, and telling whether that of an earlier run still lives.

use std::fmt;
use std::hash::Hasher;
use std::os::unix::ffi::OsStrExt;
use std::process::Child;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How long a group has to exit by itself, and then again after SIGTERM.
pub const TIME_TO_EXIT: Duration = Duration::from_secs(1);

/// A child that leads a process group, and whatever it has started.
#[derive(Clone, Debug, Default)]
pub struct Group(Arc<Mutex<Option<Child>>>);

impl Group {
    fn with<T>(&self, job: impl FnOnce(&mut Option<Child>) -> T) -> T {
        job(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }

    pub(super) fn adopt(&self, leader: Child) -> GroupId {
        let id = GroupId::of(leader.id() as i32);
        self.with(|child| *child = Some(leader));
        id
    }

    fn signal(&self, signal: i32) {
        // SAFETY: `kill` has no requirement on memory.
        self.with(|child| child.as_ref().map(|child| unsafe { libc::kill(-(child.id() as i32), signal) }));
    }

    /// How the leader ended, if it does within this time.
    pub(super) fn ending(&self, patience: Duration) -> Option<String> {
        let start = Instant::now();
        loop {
            match self.with(|child| child.as_mut().map(Child::try_wait)) {
                Some(Ok(None)) if start.elapsed() < patience => std::thread::sleep(Duration::from_millis(2)),
                Some(Ok(status)) => return status.map(|status| format!("the environment has ended ({status})")),
                _ => return Some("the environment has ended".into()),
            }
        }
    }

    /// The leader may be only a shell, which dies of a signal at once while the real environment is still tidying up.
    pub(super) fn ends_within(&self, patience: Duration) -> bool {
        let (start, id) = (Instant::now(), self.with(|child| child.as_ref().map(Child::id)));
        while self.ending(patience).is_none() || id.is_some_and(|id| has_members(id as i32)) {
            if start.elapsed() >= patience {
                return false;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        true
    }

    /// The system stops a whole background group when one of its members reads the terminal or changes its settings.
    /// A wrapper such as `timeout` ignores that, so on Linux the leader's descendants are looked at too.
    pub(super) fn is_stopped_by_terminal(&self) -> bool {
        let Some(leader) = self.with(|child| child.as_ref().map(Child::id)) else { return false };
        // SAFETY: zeroes are a valid `siginfo_t`, which `waitid` fills in. It reaps nothing without `WEXITED`.
        let signal = unsafe {
            let mut found: libc::siginfo_t = std::mem::zeroed();
            libc::waitid(libc::P_PID, leader, &mut found, libc::WSTOPPED | libc::WNOHANG);
            found.si_status()
        };
        let mut signals = descendants(leader as i32).into_iter().filter_map(|process| Status::of(process)?.stopped_by);
        let is_from_terminal = |signal| matches!(signal, libc::SIGTTIN | libc::SIGTTOU);
        is_from_terminal(signal) || signals.any(is_from_terminal)
    }

    /// SIGTERM, and SIGKILL for what is left after [`TIME_TO_EXIT`].
    pub(super) fn terminate(&self) {
        self.signal(libc::SIGTERM);
        self.signal(libc::SIGCONT);
        if !self.ends_within(TIME_TO_EXIT) {
            self.signal(libc::SIGKILL);
        }
    }

    pub fn kill(&self) {
        self.signal(libc::SIGKILL);
        self.with(|child| child.take().map(|mut child| child.kill().and_then(|()| child.wait())));
    }
}

/// Names a process group to a later run. Displays as a journal holds it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GroupId {
    pub number: i32,
    /// The number means another group after a reboot, and in another container.
    machine: u64,
    /// When the leader started, since numbers are used again.
    start: u64,
}

impl GroupId {
    fn of(number: i32) -> GroupId {
        GroupId { number, machine: machine(), start: Status::of(number).map_or(0, |leader| leader.start) }
    }

    pub fn parse(text: &str) -> Option<GroupId> {
        let [number, machine, start] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
        let number = number.parse().ok().filter(|&number| number > 1)?;
        Some(GroupId { number, machine: u64::from_str_radix(machine, 16).ok()?, start: start.parse().ok()? })
    }

    pub fn is_alive(&self) -> bool {
        self.machine == machine()
            && Status::of(self.number).is_none_or(|leader| leader.start == self.start)
            && has_members(self.number)
    }
}

impl fmt::Display for GroupId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:016x} {}", self.number, self.machine, self.start)
    }
}

/// A hash of the boot and of the namespace of process ids, as far as the system tells them.
fn machine() -> u64 {
    let mut hasher = fnv::FnvHasher::default();
    hasher.write(&std::fs::read("/proc/sys/kernel/random/boot_id").unwrap_or_default());
    hasher.write(std::fs::read_link("/proc/self/ns/pid").unwrap_or_default().as_os_str().as_bytes());
    hasher.finish()
}

/// What Linux tells of a process.
struct Status {
    is_zombie: bool,
    group: i32,
    start: u64,
    stopped_by: Option<i32>,
}

impl Status {
    fn of(process: i32) -> Option<Status> {
        let bytes = std::fs::read(format!("/proc/{process}/stat")).ok()?;
        let line = String::from_utf8_lossy(&bytes);
        // The fields of proc_pid_stat(5) from the third on. The name before them may hold anything.
        let fields: Vec<&str> = line.rsplit_once(')')?.1.split_whitespace().collect();
        let [state, _, group, .., threads, _, start] = *fields.get(..20)? else { return None };
        Some(Status {
            is_zombie: state == "Z" && threads == "1",
            group: group.parse().ok()?,
            start: start.parse().ok()?,
            stopped_by: fields.get(49).filter(|_| state == "T").and_then(|signal| signal.parse().ok()),
        })
    }
}

/// Those that main threads have started, as far as Linux tells them.
fn descendants(process: i32) -> Vec<i32> {
    let listed = std::fs::read_to_string(format!("/proc/{process}/task/{process}/children")).unwrap_or_default();
    let children = listed.split_whitespace().filter_map(|child| child.parse().ok());
    children.flat_map(|child| descendants(child).into_iter().chain([child])).collect()
}

/// Zombies do not count where they can be told apart: in a container there may be nobody to reap them.
fn has_members(group: i32) -> bool {
    // SAFETY: `kill` has no requirement on memory, and the signal 0 is not sent.
    if unsafe { libc::kill(-group, 0) } != 0 {
        return std::io::Error::last_os_error().raw_os_error() == Some(libc::EPERM);
    }
    let entries = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let processes = entries.filter_map(|entry| Status::of(entry.file_name().to_str()?.parse().ok()?));
    let members: Vec<Status> = processes.filter(|process| process.group == group).collect();
    members.is_empty() || members.iter().any(|member| !member.is_zombie)
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use std::os::unix::process::CommandExt;

    use super::*;

    #[test]
    fn a_group_is_not_taken_for_another_with_its_number() {
        let group = Group::default();
        let id = group.adopt(std::process::Command::new("sleep").arg("100").process_group(0).spawn().unwrap());
        assert_eq!(GroupId::parse(&id.to_string()), Some(id));
        assert!(id.is_alive());
        assert!(!GroupId { start: id.start + 1, ..id }.is_alive() && !GroupId { machine: 0, ..id }.is_alive());
        group.signal(libc::SIGKILL);
        // Nothing reaps it meanwhile.
        let is_dead = |_| {
            std::thread::sleep(Duration::from_millis(10));
            !id.is_alive()
        };
        assert!((0..6000).any(is_dead));
        group.kill();
    }
}
