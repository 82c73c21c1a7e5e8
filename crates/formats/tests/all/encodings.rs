//! Any bytes may stand in a comment, and a name must be UTF-8.

use crate::support::open_patterns;
use crate::support::read;
use atpg_sat_formats::faults::{self, Table};
use atpg_sat_formats::{Library, NetlistFormat, ReadOptions, Source, parse_netlist, partial, patterns, setup};
use atpg_sat_netlist::{Design, FaultModel, Problem, Setup};
use std::path::Path;

fn design() -> Design {
    read("INPUT(aé)\nINPUT(aè)\nOUTPUT(y)\ny = AND(aé, aè)\n")
}

fn source(bytes: Vec<u8>) -> Source {
    Source::from_bytes("f", bytes).unwrap()
}

/// In a sample, `§` stands in comments, and the first name with an accent is on this line.
fn assert_only_names_matter(sample: &str, line: u32, read: impl Fn(Vec<u8>) -> Result<(), Vec<Problem>>) {
    let with = |is_latin: &dyn Fn(char) -> bool| -> Vec<u8> {
        sample.chars().flat_map(|c| if is_latin(c) { vec![c as u8] } else { c.to_string().into_bytes() }).collect()
    };
    assert!(sample.contains('§'));
    assert_eq!(read(with(&|c| c == '§')), Ok(()), "{sample}");
    let problem = read(with(&|_| true)).unwrap_err().remove(0);
    assert_eq!((problem.code, problem.file.as_deref(), problem.line), ("encoding", Some("f"), Some(line)), "{sample}");
    assert!(problem.message.contains("not UTF-8") && problem.remedy.contains("iconv"), "{problem}");
}

#[test]
fn netlists_and_libraries() {
    let netlists = [
        ("# §\nINPUT(aé) # §\nINPUT(aè)\nOUTPUT(y)\ny = AND(aé, aè)\n", 2),
        (".model t # §\n.outputs y\n.inputs \\\n aé aè\n.names aé aè y\n11 1\n.attr src \"§\"\n", 4),
        ("aag 3 2 0 1 1\n2\n4\n6\n6 2 4\ni0 aé\ni1 aè\nc\n§\n", 6),
        ("aig 3 2 0 1 1\n6\n\x02\x02i0 aé\ni1 aè\nc\n§\n", 3),
        (
            "// §\n(* src = \"§\" *) module t(output y, /* § */\ninput \\aé , \\aè ); and (y, \\aé , \\aè ); endmodule",
            3,
        ),
        ("// §\nmodule t(output y, input a);\nparameter FILE = \"é.hex\"; buf (y, a); endmodule", 3),
    ];
    for (sample, line) in netlists {
        assert_only_names_matter(sample, line, |bytes| {
            parse_netlist(Path::new("f"), bytes, &[], &ReadOptions::default()).map(drop)
        });
    }
    for cell in ["cell (é) { }", "cell (c) { pin (é) { } }", "cell (c) { bundle (b) { members (é, è); } }"] {
        let sample = format!("/* § */ library (§) {{ comment : \"§\";\n{cell} }}");
        assert_only_names_matter(&sample, 2, |bytes| Ok(Library::default().add(&source(bytes))?));
    }
}

#[test]
fn lists_patterns_and_set_ups() {
    let design = &design();
    let table = "# §\nsite,stuck_at,class,remark\ny,0,detected,§\naé,1,detected,\n";
    for (sample, line) in [(table, 4), ("# §\naé /0\n", 2)] {
        assert_only_names_matter(sample, line, |bytes| {
            faults::read(&source(bytes), design, FaultModel::StuckAt).map(drop)
        });
    }
    assert_only_names_matter(table, 4, |bytes| Table::read(&source(bytes), "faults")?.listed(design).map(drop));
    let work = "* §\n* | # atpg-sat faults, format 1\n* | site\tstuck_at\n* | aé\t0\n";
    assert_only_names_matter(work, 4, |bytes| {
        faults::read(&partial::fault_list(&source(bytes)).unwrap(), design, FaultModel::StuckAt).map(drop)
    });
    let files = [
        ("* §: §\n* inputs: aè aé\n1: 01 0 * §\n", 2),
        ("* §\n* held-at-0: aé\n1: 01 0\n", 2),
        ("* Primary inputs :\n aé aè\n* §\n1: 01 0\n", 2),
    ];
    for (sample, line) in files {
        assert_only_names_matter(sample, line, |bytes| {
            Ok(patterns::read(&source(bytes), design, &Setup::default()).map(drop)?)
        });
    }
    for sample in ["# §\nunknown = [\"aé\"]", "# §\nhold = { \"aé\" = 0, \"aè\" = 1 } # §"] {
        assert_only_names_matter(sample, 2, |bytes| Ok(setup::read(&source(bytes), design).map(drop)?));
    }
    let stil = "STIL 1.0; // §\nHeader { Title \"§\"; History { Ann {* atpg-sat setup: mask = [] *} } }\nSignals { Ann {* § *}\n\"aé\" In; } Pattern p {}";
    assert_only_names_matter(stil, 4, |bytes| Ok(open_patterns(source(bytes), design).map(drop)?));
}

#[test]
fn a_zero_byte_may_stand_in_a_comment_but_a_lost_sector_may_not() {
    let parse = |text: &str| {
        let read = parse_netlist(Path::new("f"), text.into(), &[], &ReadOptions::default());
        read.map(drop).map_err(|problems| (problems[0].code, problems[0].line.unwrap()))
    };
    assert_eq!(parse("# a\0b\nINPUT(a) # \0\nOUTPUT(a)\n"), Ok(()));
    assert_eq!(parse("// \0\n/*\n\0\n*/ module t(input a, output y); not (y, a); endmodule"), Ok(()));
    assert_eq!(parse("/* */\nmodule t(input a, output y);\0 not (y, a); endmodule"), Err(("not-text", 2)));
    assert_eq!(parse("/* */ module t(input \\a\0 , output y); not (y, \\a\0 ); endmodule"), Err(("encoding", 1)));
    assert_eq!(parse(&format!("INPUT(a)\n# {}\nOUTPUT(a)\n", "\0".repeat(512))), Err(("not-text", 2)));
}

#[test]
fn a_name_may_hold_the_replacement_character_itself() {
    // A design is named after its file, so that character is written for one whose name is not UTF-8.
    let design = read("INPUT(a\u{fffd})\nOUTPUT(y)\ny = NOT(a\u{fffd})\n");
    for format in [NetlistFormat::Bench, NetlistFormat::Blif, NetlistFormat::AsciiAiger, NetlistFormat::BinaryAiger] {
        assert_eq!(read(format.render(&design).unwrap().0).input_name(0), "a\u{fffd}");
    }
    assert!(faults::read(&source("a\u{fffd} /0\n".into()), &design, FaultModel::StuckAt).is_ok());
    assert_eq!(
        faults::read(&source(b"a\xe9 /0\n".into()), &design, FaultModel::StuckAt).unwrap_err()[0].code,
        "encoding"
    );
}
