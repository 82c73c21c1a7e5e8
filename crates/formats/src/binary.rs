//! Naming the format of a file that is no text.

use atpg_sat_netlist::Problem;

/// Binary formats, by their extensions and by how they start.
const BINARY_FORMATS: &[(&str, &[&str], &[u8], &str)] = &[
    ("an FST waveform", &["fst"], b"\0\0\0\0\0\0\0\x01\x49", "turn it into VCD with GTKWave's `fst2vcd`, or dump VCD"),
    (
        "a simulator's own waveform",
        &["fsdb", "vpd", "wlf", "trn", "ghw", "lxt", "lxt2", "vzt"],
        b"GHDLwave",
        "dump VCD with `$dumpvars`",
    ),
    (
        "a compiled Synopsys library or design",
        &["db", "ddc"],
        b"",
        "give the Liberty file or the Verilog netlist that it was made from",
    ),
    ("a GDSII or OASIS layout", &["gds", "gds2", "oas"], b"\0\x06\0\x02", "give the Verilog netlist of the design"),
    ("a ZIP archive or a spreadsheet", &["zip", "xlsx", "ods"], b"PK\x03\x04", "unpack it, or save it as CSV"),
    ("packed with xz", &["xz"], b"\xfd7zXZ", "unpack it with `xz -d`; only gzip is read as it is"),
    ("packed with bzip2", &["bz2"], b"BZh9", "unpack it with `bzip2 -d`; only gzip is read as it is"),
    ("packed with zstd", &["zst"], b"\x28\xb5\x2f\xfd", "unpack it with `zstd -d`; only gzip is read as it is"),
];

/// The error that names a binary file's format, if that is known.
pub(crate) fn binary_by_name(name: &str, start: &[u8]) -> Option<Problem> {
    let extension = name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase()).unwrap_or_default();
    let is_met = |&&(_, extensions, magic, _): &&(&str, &[&str], &[u8], &str)| {
        extensions.contains(&extension.as_str()) || (!magic.is_empty() && start.starts_with(magic))
    };
    BINARY_FORMATS
        .iter()
        .find(is_met)
        .map(|&(format, .., remedy)| Problem::error("not-text", format!("the file is {format}"), remedy))
}
