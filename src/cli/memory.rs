//! How much memory the process has and may have, and an orderly end when the system has no more.

use std::alloc::{GlobalAlloc, Layout, System};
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

#[inline]
fn or_give_up(memory: *mut u8) -> *mut u8 {
    if memory.is_null() {
        let text = match SPEAKS_JSON.load(Ordering::Relaxed) {
            true => "{\"status\":\"undecided\",\"reason\":\"the system has no more memory\"}\n",
            false => "undecided: the system has no more memory\n",
        };
        // SAFETY: the text is valid for its length. Unlike `std::io`, this allocates nothing.
        unsafe { libc::write(1, text.as_ptr().cast(), text.len() as _) };
        super::exit_now(Status::Undecided.exit_code());
    }
    memory
}

// SAFETY: every call goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Allocator {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        or_give_up(unsafe { System.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        or_give_up(unsafe { System.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, memory: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        or_give_up(unsafe { System.realloc(memory, layout, size) })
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

/// Three quarters of the machine's memory, or of its container's.
pub fn default_limit() -> u64 {
    let number = |text: &str| text.split_whitespace().find_map(|word| word.parse::<u64>().ok());
    let of_file = |path| number(&std::fs::read_to_string(path).ok()?);
    let machine = of_file("/proc/meminfo").map(|kilobytes| kilobytes << 10);
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"].map(of_file);
    container.into_iter().chain([machine]).flatten().min().unwrap_or(u64::MAX) / 4 * 3
}
