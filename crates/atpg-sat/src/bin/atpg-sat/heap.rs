//! Sparing a short run its page faults, which take a fifth of its time.
//!
//! Each step here frees a block that was never touched. It leaves glibc's heap in a better state, and costs other
//! allocators nothing.

use hugealloc::HugeAlloc;
use std::ffi::OsStr;
use std::hint::black_box;

/// Larger tables go back to the system when they are freed. Keeping those too costs memory, and saves no time.
const LARGEST_KEPT_TABLE: usize = 16 << 20;
/// With its alignment, such a block still comes from the heap.
const HUGE_PAGED: usize = 12 << 20;

/// These commands do little but read. What a reader has freed would stay with them, and add up to half to their memory.
const READERS: [&str; 2] = ["check", "convert"];

/// Prepares the main thread's heap for the command that the first argument names.
pub(crate) fn prepare(command: Option<&OsStr>) {
    if command.is_some_and(|command| READERS.iter().any(|reader| command == *reader)) {
        return;
    }
    // glibc maps fresh pages for each block that is larger than any it has freed.
    drop(black_box(Vec::<u8>::with_capacity(LARGEST_KEPT_TABLE)));
    // The system goes on giving huge pages to these addresses after the block is freed.
    drop(black_box(allocator_api2::vec::Vec::<u8, _>::with_capacity_in(HUGE_PAGED, HugeAlloc)));
}
