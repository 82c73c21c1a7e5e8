//! What goes to a tester or a simulator, besides STIL.

mod csv;
mod harness;
mod program;
mod sequences;
mod speed;
mod svf;
mod testbench;

pub use csv::write_csv;
pub use harness::{is_testbench, testbench_problem};
pub use program::Program;
pub(crate) use program::{Capture, Pin, compared, driven, pins};
pub use sequences::Sequences;
pub(crate) use speed::Speed;
pub(crate) use svf::OPENING as SVF_OPENING;
pub use svf::{allows_several_captures, is_through_tap, write_svf};
pub use testbench::write_testbench;
