//! Netlists. The seeds in the corpus choose the format.
#![no_main]

use atpg_sat_fuzz::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    read(bytes, CELLS).inspect(use_up);
});
