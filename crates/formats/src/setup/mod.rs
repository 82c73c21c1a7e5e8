//! The set-up of a test through scan chains, as TOML.

mod exceptions;
mod maskable;
mod read;
mod reader;
mod write;

pub use read::read;
pub(crate) use read::{is_setup, read_lines};
pub use write::write;
pub(crate) use write::{OPENING, clocks_line, hold_line, lines, nanoseconds};
