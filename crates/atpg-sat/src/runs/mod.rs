//! What the commands share: the search, the work of earlier runs, and the output files.

pub(crate) mod checkpoint;
pub(crate) mod claims;
pub(crate) mod classes;
mod deepening;
pub(crate) mod outputs;
pub(crate) mod resume;
pub(crate) mod reworking;
pub(crate) mod stock;
pub(crate) mod task;
