//! Reading texts, and looking at what they became.

use atpg_sat_formats::{Context, PatternSource, ReadOptions, Source, parse_netlist};
use atpg_sat_netlist::{Design, Logic, Problem, Setup};
use atpg_sat_testkit::all_stimuli;
use atpg_sat_verify::Machine;
use std::path::Path;

pub const CELLS: &str = include_str!("../../../../benchmarks/circuits/cells.lib");
pub const MODELS: &str = include_str!("../../../../tests/fixtures/models.v");
pub const COUNTER: &str = include_str!("../../../../benchmarks/circuits/counter.v");

pub fn try_with(text: impl AsRef<[u8]>, libraries: &[&str], options: &ReadOptions) -> Result<Design, Vec<Problem>> {
    let libraries: Result<Vec<Source>, Problem> =
        libraries.iter().map(|text| Source::from_bytes("lib", text.as_bytes().to_vec())).collect();
    parse_netlist(Path::new("t"), text.as_ref().to_vec(), &libraries?, options)
}

pub fn try_read(text: impl AsRef<[u8]>) -> Result<Design, Vec<Problem>> {
    try_with(text, &[CELLS], &ReadOptions::default())
}

pub fn read(text: impl AsRef<[u8]>) -> Design {
    try_read(&text).unwrap_or_else(|problems| panic!("{}\n{}", String::from_utf8_lossy(text.as_ref()), problems[0]))
}

/// For each response column, its value under every stimulus. The first column counts fastest.
pub fn truth(design: &Design) -> String {
    let responses: Vec<Vec<Logic>> =
        all_stimuli(design.stimulus_width()).map(|stimulus| Machine::run(design, &stimulus, None).response()).collect();
    let column = |column: usize| responses.iter().map(|response| response[column].symbol()).collect::<String>();
    (0..design.response_width()).map(column).collect::<Vec<_>>().join(" ")
}

pub fn sites(design: &Design) -> String {
    let mut names: Vec<String> = design.sites().map(|site| design.site_name(site)).collect();
    names.sort();
    names.join(" ")
}

/// Each case is a text, and its first error's code, line and some of its words.
pub fn assert_refused(cases: &[(&str, &str, u32, &str)]) {
    for &(text, code, line, words) in cases {
        let shown = &text[..text.len().min(200)];
        let problem = try_read(text).err().unwrap_or_else(|| panic!("read: {shown}")).remove(0);
        assert_eq!(
            (problem.code, problem.line, problem.file.as_deref()),
            (code, Some(line), Some("t")),
            "{shown}: {problem}"
        );
        assert!(problem.to_string().contains(words), "{shown}: {problem}");
    }
}

pub fn open_patterns(source: Source, design: &Design) -> Result<PatternSource, Problem> {
    PatternSource::open(source, Context { design, scan: None, scope: None, infer: &|_, _| Ok(Setup::default()) })
}
