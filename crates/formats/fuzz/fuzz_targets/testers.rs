//! STIL, protocol files, Tessent's ASCII patterns, VCD waveforms and Fault's JSON. The seeds in the corpus choose the format.
#![no_main]

use atpg_sat_formats::{Context, PatternSource, stil};
use atpg_sat_fuzz::*;
use atpg_sat_model::Deadline;
use atpg_sat_netlist::{Design, Settings, Setup};
use atpg_sat_scan::{ClockChoice, analyse, clocking};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static DESIGN: std::sync::OnceLock<Design> = std::sync::OnceLock::new();
    let design = DESIGN.get_or_init(|| read(CHAIN, CELLS).unwrap());
    let infer = |scan: &'static str, settings: Settings| match scan {
        "chains" => analyse(design, &settings, &Deadline::default())
            .map(|found| Setup::through(found.protocol))
            .map_err(|mut all| all.remove(0)),
        "none" => Ok(Setup::default().clocked(clocking(design, &Setup::default(), &ClockChoice::Inferred).0)),
        _ => Ok(Setup::default()),
    };
    let Some(source) = source(bytes) else { return };
    let _ = stil::read_protocol(&source, design);
    if let Ok(file) = PatternSource::open(source, Context { design, scan: None, scope: None, infer: &infer }) {
        let _ = infer(file.stated.scan.unwrap_or("full"), file.stated.settings.clone())
            .map(|setup| file.read(design, &setup));
    }
});
