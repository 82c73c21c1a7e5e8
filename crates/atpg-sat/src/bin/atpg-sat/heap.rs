//! Sparing a short run its page faults, which take a fifth of its time.
//!
//! Each step here frees a block that was never touched. It leaves glibc's heap in a better state, and costs other
//! allocators nothing.

use hugealloc::HugeAlloc;
use std::hint::black_box;

/// Larger tables go back to the system when they are freed. Keeping those too costs memory, and saves no time.
const LARGEST_KEPT_TABLE: usize = 16 << 20;
/// With its alignment, such a block still comes from the heap.
const HUGE_PAGED: usize = 12 << 20;

/// Prepares the main thread's heap.
pub(crate) fn prepare() {
    // glibc maps fresh pages for each block that is larger than any it has freed.
    drop(black_box(Vec::<u8>::with_capacity(LARGEST_KEPT_TABLE)));
    // The system goes on giving huge pages to these addresses after the block is freed.
    drop(black_box(allocator_api2::vec::Vec::<u8, _>::with_capacity_in(HUGE_PAGED, HugeAlloc)));
}
