//! Libraries: Liberty, and Verilog models of cells.
#![no_main]

use atpg_sat_fuzz::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read(COUNTER, bytes).inspect(use_up);
});
