//! The readers and writers.

mod aiger;
mod bench;
mod blif;
mod damage;
mod faults;
mod liberty;
mod patterns;
mod support;
mod verilog;
mod written;
