//! Structural Verilog.

mod always;
mod comparison;
mod compile;
mod declare;
mod expression;
mod gates;
mod lexer;
mod models;
mod number;
mod parameters;
mod parser;
mod ports;
mod preprocess;
mod processes;
mod reader;
mod specify;
mod spell;
mod strengths;
mod syntax;
mod transcript;
mod write;

pub use models::{are_models, write_models};
pub(crate) use number::constant_bit;
pub(crate) use reader::{Reader, STACK_BYTES};
pub(crate) use spell::{declaration, identifier, is_writable};
pub(crate) use write::write;
