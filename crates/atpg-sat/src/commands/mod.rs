//! The commands, each with its options and its result.

pub(crate) mod check;
pub(crate) mod compare;
pub mod compat;
pub(crate) mod convert;
pub(crate) mod explain;
pub(crate) mod generate;
pub(crate) mod insert_scan;
pub(crate) mod justify;
pub(crate) mod merge;
pub(crate) mod optimize;
pub(crate) mod rework;
pub(crate) mod simulate;
pub(crate) mod verify;
