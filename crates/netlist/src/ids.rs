//! The handles by which the parts of a design are known.

use index_vec::define_index_type;

define_index_type! {
    /// A net of a [`Design`].
    pub struct NetId = u32;
}

define_index_type! {
    /// A cell of a [`Design`].
    pub struct CellId = u32;
}

define_index_type! {
    /// A three-state net of a [`Design`].
    pub struct BusId = u32;
}

/// One bit of state: a cell, and a position among its storage.
pub type StateBit = (CellId, usize);

/// A line of one of the design's files; line 0 if it was not read from a file.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub(crate) file: u32,
    pub(crate) line: u32,
}
