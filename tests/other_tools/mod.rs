//! The files that come from other tools, and the errors for those that cannot be read.

mod damage;
mod fault_lists;
mod models;
mod random_verilog;
mod remedies;
mod samples;
mod stil_forms;
mod vectors;
mod waveforms;
