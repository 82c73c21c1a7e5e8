//! Pattern files, set-ups, SDC, DEF and fault lists, also Tessent's.
#![no_main]

use atpg_sat_fuzz::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    static DESIGN: std::sync::OnceLock<atpg_sat_netlist::Design> = std::sync::OnceLock::new();
    let design = DESIGN.get_or_init(|| read(COUNTER, CELLS).unwrap());
    if let Some(source) = source(bytes) {
        let _ = atpg_sat_formats::patterns::stated(&source, design);
        let _ = atpg_sat_formats::patterns::read(&source, design, &atpg_sat_netlist::Setup::default());
        let _ = atpg_sat_formats::setup::read(&source, design);
        let _ = atpg_sat_formats::sdc::read(&source, design);
        let _ = atpg_sat_formats::def::read_placement(&source, design);

        let _ = atpg_sat_formats::patterns::fault_model(&source);
        let _ = atpg_sat_formats::faults::Table::read(&source, "faults").map(|table| table.listed(design));
        for model in atpg_sat_netlist::FaultModel::ALL {
            let _ = atpg_sat_formats::faults::read(&source, design, model);
        }
    }
});
