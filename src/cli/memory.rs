//! How much memory the process has and may have, and an orderly end when the system has no more.

use std::alloc::{GlobalAlloc, Layout, System};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use super::reply::Status;

pub const MEGABYTE: u64 = 1 << 20;

static SPEAKS_JSON: AtomicBool = AtomicBool::new(false);

/// The system's allocator. Where that fails, the command says `undecided` and does not abort.
pub struct Allocator;

/// Sets the form in which the allocator says that.
pub fn speak_json(json: bool) {
    SPEAKS_JSON.store(json, Ordering::Relaxed);
}

/// Ends the process. Unlike `std::io`, this allocates nothing. The reason must need no escape in JSON.
#[cold]
pub fn end_undecided(reason: &str) -> ! {
    let parts = match SPEAKS_JSON.load(Ordering::Relaxed) {
        true => ["{\"status\":\"undecided\",\"reason\":\"", reason, "\"}\n"],
        false => ["undecided: ", reason, "\n"],
    };
    for text in parts {
        // SAFETY: the text is valid for its length.
        unsafe { libc::write(1, text.as_ptr().cast(), text.len() as _) };
    }
    super::exit_now(Status::Undecided.exit_code())
}

#[inline]
fn or_give_up(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        end_undecided("the system has no more memory");
    }
    memory
}

/// Large tables are read at random, which costs more per read the more pages they have.
#[inline]
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
fn on_huge_pages(memory: *mut u8, size: usize) -> *mut u8 {
    #[cfg(target_os = "linux")]
    if size as u64 >= 16 * MEGABYTE && !memory.is_null() {
        // SAFETY: the pages that hold the block are mapped, and this advice changes none of their contents.
        unsafe {
            let before = memory.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::madvise(memory.wrapping_sub(before).cast(), size + before, libc::MADV_HUGEPAGE);
        }
    }
    memory
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        or_give_up(on_huge_pages(unsafe { System.alloc(layout) }, layout.size()))
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        or_give_up(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        or_give_up(on_huge_pages(unsafe { System.realloc(memory, layout, size) }, size))
    }

    #[inline]
    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        unsafe { System.dealloc(memory, layout) }
    }
}

/// The bytes that the process holds, Z3's included.
pub fn in_use() -> u64 {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem as u64)
}

/// Three quarters of the machine's memory, or of what its control groups allow if that is less.
pub fn default_limit() -> u64 {
    available(|path| std::fs::read_to_string(path).ok()).unwrap_or(u64::MAX) / 4 * 3
}

fn available(read: impl Fn(&Path) -> Option<String>) -> Option<u64> {
    let number = |path: &Path| read(path)?.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let [groups, mounts] =
        ["cgroup", "mountinfo"].map(|name| read(&Path::new("/proc/self").join(name)).unwrap_or_default());
    let machine = number(Path::new("/proc/meminfo")).map(|kilobytes| kilobytes << 10);
    limit_files(&groups, &mounts).iter().filter_map(|file| number(file)).chain(machine).min()
}

/// The files that may hold a limit. A group is bound by all those above it: Slurm, for one, limits the job and runs
/// the process some levels below.
fn limit_files(groups: &str, mounts: &str) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for line in groups.lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let (kind, usual_folder, file) = match controllers {
            "" => ("cgroup2", "/sys/fs/cgroup", "memory.max"),
            _ if has_memory(controllers) => ("cgroup", "/sys/fs/cgroup/memory", "memory.limit_in_bytes"),
            _ => continue,
        };
        for (root, folder) in mounts.lines().filter_map(|mount| mounted(mount, kind)).chain([("/", usual_folder)]) {
            // A container may be shown only its own part of the tree.
            let below = Path::new(group).strip_prefix(root).unwrap_or(Path::new(""));
            files.extend(below.ancestors().map(|level| Path::new(folder).join(level).join(file)));
        }
    }
    files
}

fn has_memory(controllers: &str) -> bool {
    controllers.split(',').any(|name| name == "memory")
}

/// From a line of `mountinfo` that mounts memory groups of this kind: the topmost group, and its folder.
fn mounted<'a>(line: &'a str, kind: &str) -> Option<(&'a str, &'a str)> {
    let (place, system) = line.split_once(" - ")?;
    let (mut place, mut system) = (place.split(' ').skip(3), system.split(' '));
    let is_wanted = system.next()? == kind && (kind == "cgroup2" || has_memory(system.nth(1)?));
    place.next().zip(place.next()).filter(|_| is_wanted)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn among(files: &[(&str, &str)]) -> Option<u64> {
        let all = [files, &[("/proc/meminfo", "MemTotal: 1000 kB")]].concat();
        available(|path| all.iter().find(|file| Path::new(file.0) == path).map(|file| file.1.to_owned()))
    }

    #[test]
    fn the_least_limit_on_the_way_to_the_root_counts() {
        let files = [
            ("/proc/self/cgroup", "0::/slurm/job_7/step_0/task_0\n"),
            ("/sys/fs/cgroup/slurm/job_7/step_0/task_0/memory.max", "max\n"),
            ("/sys/fs/cgroup/slurm/job_7/step_0/memory.max", "9000\n"),
            ("/sys/fs/cgroup/slurm/job_7/memory.max", "5000\n"),
            ("/sys/fs/cgroup/slurm/job_8/memory.max", "10\n"),
        ];
        assert_eq!(among(&files), Some(5000));
        assert_eq!(among(&files[..2]), Some(1000 << 10));
    }

    #[test]
    fn groups_of_the_first_version_are_found_where_they_are_mounted() {
        let files = [
            ("/proc/self/cgroup", "5:cpu:/other\n4:memory,pids:/docker/abc/app.service\n0::/\n"),
            ("/proc/self/mountinfo", "36 32 0:33 /docker/abc /groups rw shared:5 - cgroup cgroup rw,memory,pids\n"),
            ("/groups/memory.limit_in_bytes", "9223372036854771712\n"),
            ("/groups/app.service/memory.limit_in_bytes", "4096\n"),
        ];
        assert_eq!(among(&files), Some(4096));
    }

    #[test]
    fn a_container_sees_its_own_group_as_the_root() {
        assert_eq!(among(&[("/proc/self/cgroup", "0::/\n"), ("/sys/fs/cgroup/memory.max", "777\n")]), Some(777));
    }
}
