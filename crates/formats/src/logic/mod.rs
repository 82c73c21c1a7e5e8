//! The logic of cells that are given as tables or as models: Verilog's user-defined primitives and cell models, and
//! Liberty's state tables.

mod algebra;
mod cover;
mod normalize;
mod storage;
mod udp;

pub(crate) use algebra::{all, any, substituted, unknown_while};
pub(crate) use cover::retabulated;
pub(crate) use normalize::normalize;
pub(crate) use storage::{gates_its_clock, recognize};
pub(crate) use udp::Udp;
