//! The `.bench` reader.

use atpg_sat_formats::{Source, bench};
use atpg_sat_netlist::{CellKind, Design, Problem, Site};
use atpg_sat_testkit::{TestRng, bench_text, random_design};

fn read(bytes: impl Into<Vec<u8>>) -> Result<Design, Vec<Problem>> {
    bench::parse(&Source::from_bytes("t.bench", bytes.into())?, "t")
}

const CLEAN: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\none = VDD()\nq = DFF(y)\nn = BUF(q)\ny = NAND(a, b, n, one)\n";

#[test]
fn every_spelling_gives_the_same_design() {
    let utf16: Vec<u8> = "\u{feff}".encode_utf16().chain(CLEAN.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    let forms: Vec<Vec<u8>> = vec![
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        format!("\u{feff}{CLEAN}").into(),
        utf16,
        CLEAN.trim_end().into(),
        CLEAN.replace(' ', "\t").replace('(', " ( ").replace(')', " ) # note").into(),
        CLEAN.replace(' ', "").into(),
        CLEAN.to_lowercase().into(),
        [b"# caf\xe9\n", "# größe\n\n".as_bytes(), CLEAN.as_bytes()].concat(),
        CLEAN.replace("BUF", "BUFF").replace("INPUT(b", "PINPUT(b").replace("OUTPUT", "POUTPUT").into(),
        CLEAN.replace("VDD()", "vdd").replace("DFF(y)", "DFFRSE( y, gnd, gnd, gnd, gnd )").into(),
        format!("{CLEAN}OUTPUT(y)\n").into(),
        CLEAN.lines().rev().collect::<Vec<_>>().join("\n").into(),
    ];
    for form in forms {
        let design = read(form.clone()).unwrap_or_else(|errors| panic!("{errors:?}"));
        assert_eq!(design.fingerprint(), read(CLEAN).unwrap().fingerprint(), "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn any_change_of_structure_changes_the_fingerprint() {
    for (old, new) in
        [("NAND", "AND"), ("a, b", "b, a"), ("VDD", "VSS"), ("DFF(y)", "DFF(a)"), ("OUTPUT(y)", "OUTPUT(n)")]
    {
        assert_ne!(read(CLEAN.replace(old, new)).unwrap().fingerprint(), read(CLEAN).unwrap().fingerprint());
    }
}

#[test]
fn tables_have_the_first_input_as_the_lowest_bit() {
    let rows = |gate: &str| match &read(format!("INPUT(s)\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = {gate}")).unwrap().cells()
        [0]
    .kind
    {
        CellKind::Table(table) => table.rows().iter().map(|&row| if row { '1' } else { '0' }).collect::<String>(),
        other => panic!("{other:?}"),
    };
    assert_eq!(rows("LUT 0x2 (s, a)"), "0100");
    assert_eq!(rows("MUX(s, a, b)"), "00011011");
    assert_eq!(rows("LUT 0xD8 ( s, a, b )"), "00011011");
    assert_eq!(rows("MAJ(s, a, b)"), "00010111");
}

#[test]
fn supplies_are_constants_unless_the_file_drives_them() {
    let design = read("INPUT(vdd)\nOUTPUT(y)\ny = OR(vdd, gnd)").unwrap();
    assert_eq!(design.cells().iter().map(|cell| cell.kind.name()).collect::<Vec<_>>(), ["OR", "VSS"]);
}

#[test]
fn sites_are_stems_and_the_branches_of_nets_with_several_uses() {
    let design =
        read("INPUT(a)\nINPUT(u1/b[0].x)\nOUTPUT(a)\nOUTPUT(a)\nOUTPUT(-y)\n-y = XOR(a, u1/b[0].x, a)").unwrap();
    let names: Vec<String> = design.sites().map(|site| design.site_name(site)).collect();
    assert_eq!(names, ["a", "u1/b[0].x", r#""\u002dy""#, r#"a->"\u002dy""#, r##"a->"\u002dy"#2"##, "a->"]);
    for site in design.sites() {
        assert_eq!(design.find_site(&design.site_name(site)), Ok(site));
    }
    assert_eq!(design.find_site("u1/b[0].x->-y"), Ok(Site::Stem(design.inputs()[1])));
    for unknown in ["a->-y#3", "a->-y#0", "a->a", "u1/b[0].x->", "", "\"a"] {
        assert_eq!(design.find_site(unknown).unwrap_err().code, "unknown-site");
    }
    assert!(design.find_site("u1/b[0].y").unwrap_err().remedy.contains("did you mean `u1/b[0].x`"));
}

#[test]
fn logic_that_reaches_no_output_may_float() {
    let design = read(format!("{CLEAN}spare = NOT(nowhere)\n")).unwrap();
    let warnings: Vec<_> = design.warnings().iter().map(|warning| (warning.code, warning.line)).collect();
    assert_eq!(warnings, [("floating-net", Some(8)), ("unused-net", Some(8))]);
}

#[test]
fn errors_name_their_line_and_cause() {
    let wide = format!("y = LUT 0x1 ({})", ["a"; 11].join(", "));
    let cases = [
        ("y = FOO(a)", "unknown-gate", 3, "`FOO`"),
        ("y = AND(a a)\n", "syntax", 3, "expected `,` or `)`"),
        ("y = AND(a,)\n", "syntax", 3, "expected a net"),
        ("y = NOT(a) z\n", "syntax", 3, "the end of the line"),
        ("y = NOT(a, a)", "wrong-arity", 3, "2 inputs"),
        ("y = AND()", "wrong-arity", 3, "at least 1"),
        ("y = MUX(a, a)", "wrong-arity", 3, "takes 3"),
        ("y = AND(a, typo)", "undriven-net", 3, "`typo`"),
        ("", "undriven-net", 2, "`y`"),
        ("y = NOT(a)\ny = BUF(a)", "several-drivers", 4, "line 3"),
        ("y = NOT(a)\nINPUT(a)", "several-drivers", 4, "line 1"),
        ("y = AND(a, n)\nm = NOT(y)\nn = NOT(m)", "loop", 3, "`y` -> `m` -> `n` -> `y`"),
        ("y = AND(a, y)", "loop", 3, "`y` -> `y`"),
        ("y = LUT 0x1f (a, a)", "bad-table", 3, "4 rows"),
        ("y = LUT 8 (a, a)", "bad-table", 3, "hexadecimal"),
        (&wide, "limit", 3, "11 inputs"),
        ("y = DFFRSE(a, a, gnd, gnd, gnd)", "unknown-gate", 3, "gnd"),
        ("y = AND(a, ", "cut-off", 3, "cut off"),
        ("y = NA", "cut-off", 3, "cut off"),
        ("y = NOT(a)\n\0\0\0", "not-text", 4, "binary"),
    ];
    for (tail, code, line, words) in cases {
        let error = read(format!("INPUT(a)\nOUTPUT(y)\n{tail}")).unwrap_err().remove(0);
        assert_eq!((error.code, error.line, error.file.as_deref()), (code, Some(line), Some("t.bench")), "{tail}");
        assert!(error.message.contains(words), "{error}");
    }
    for (text, code) in [
        (" \n", "empty"),
        ("\n<!DOCTYPE html>", "web-page"),
        ("# only\nINPUT(a)\n", "no-outputs"),
        ("module m(a);\nendmodule\n", "syntax"),
    ] {
        assert_eq!(read(text).unwrap_err().iter().map(|error| error.code).collect::<Vec<_>>(), [code]);
    }
}

#[test]
fn written_designs_read_back_and_damaged_ones_never_panic() {
    let mut refused = 0;
    for seed in 0..2000 {
        let design = random_design(seed, 4, 12);
        let text = bench_text(&design);
        assert_eq!(read(text.as_str()).unwrap().fingerprint(), design.fingerprint());
        if let Err(errors) = read(TestRng::new(seed).damage(text.as_bytes())) {
            assert!(errors.iter().all(|error| error.file.is_some() && error.line.is_some()), "{errors:?}");
            refused += 1;
        }
    }
    assert!(refused > 1000);
}
