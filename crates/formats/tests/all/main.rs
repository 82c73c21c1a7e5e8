//! The readers and writers.

mod aiger;
mod bench;
mod blif;
mod damage;
mod encodings;
mod fault_models;
mod faults;
mod liberty;
mod liberty_limits;
mod markup;
mod models;
mod patterns;
mod supplies;
mod support;
mod verilog;
mod verilog_rules;
mod written;
