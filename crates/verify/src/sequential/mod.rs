//! A test without scan: its cycle, the replay of its sequences, and the formula of an induction.

mod cycle;
mod induction;
mod replay;

pub use cycle::Schedule;
pub use induction::induction_formula;
