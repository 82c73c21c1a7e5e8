//! The dialects of fault lists.

use crate::support::{COUNTER, read};
use atpg_sat_formats::{Source, faults};
use atpg_sat_netlist::{Design, FaultModel, Problem};

fn listed(design: &Design, text: &str) -> Result<String, Vec<Problem>> {
    let faults = faults::read(&Source::from_bytes("f", text.into())?, design, FaultModel::StuckAt)?;
    Ok(faults.into_iter().map(|fault| design.fault_name(fault)).collect::<Vec<_>>().join(" "))
}

#[test]
fn every_dialect_names_the_same_faults() {
    let design = read("INPUT(a)\nINPUT(-b)\nOUTPUT(y)\nOUTPUT(a)\ny = AND(a, -b)");
    let lists = [
        "# atpg-sat faults, format 1\nsite\tstuck_at\tclass\na->y\t1\tdetected\n\"\\u002db\"\t0\tx\na->\t0\t\n",
        "\u{feff}\"# atpg-sat faults, format 1\",,\r\nsite,stuck_at,class\r\na->y,1,\r\n\"\"\"\\u002db\"\"\",0,\r\n\"a->\",\"0\",\r\n,,\r\n",
        "My faults\nnote\tsite\tstuck_at\n\ta->y\t1\n\t-b\t0\n\ta->\t0",
        "class;Site;Stuck At\nx;a->y;1\nx;\\u002db;0\nx;a->;0",
        "a->y /1\n-b->y /0\n\na->a_PO /0\n",
        "a->y/1\n-b 0\na->\t0\n",
    ];
    for list in lists {
        assert_eq!(listed(&design, list).unwrap(), "a->y/1 \"\\u002db\"/0 a->/0", "{list}");
    }
    let commercial = "// faults\n sa0   DS   bits[1]/add/CO\n sa1   --   /\\pad[0] /E\nsa1 NC bus[0]\n";
    assert_eq!(listed(&read(COUNTER), commercial).unwrap(), "bits[1]/add/CO/0 pad[0]/E/1 bus[0]/1");
}

#[test]
fn an_unknown_site_is_an_error_with_the_nearest_name() {
    let problems = listed(&read(COUNTER), "last/A /0\nlast/C /0\nwhat\n").unwrap_err();
    assert_eq!(
        problems.iter().map(|problem| (problem.code, problem.line)).collect::<Vec<_>>(),
        [("unknown-site", Some(2)), ("syntax", Some(3))]
    );
    assert!(problems[0].remedy.contains("did you mean `last/"));
    assert_eq!(listed(&read(COUNTER), "# atpg-sat faults, format 2\nclk /0").unwrap_err()[0].code, "format-version");
}

#[test]
fn a_site_whose_name_looks_like_a_comment_is_listed_and_a_comment_is_not() {
    let design = read("module t(input \\#x , \\//y , a, output z); and (z, \\#x , \\//y , a); endmodule");
    let lists = [
        "site\tstuck_at\n\"#x\"\t0\n//y\t1\n#a\t0\n//a\t0\n# \"#x\"\t1\n",
        "\"# note, 1\",\nsite,stuck_at\n\"\"\"#x\"\"\",0\n\"# other, note\",\n//y,1\n",
        "site;stuck_at\n#x;0\n//y;1\n",
        "#x /0\n//y /1\n#a /0\n// a /0\n",
        "\"#x\"/0\n//y/1\n",
    ];
    for list in lists {
        assert_eq!(listed(&design, list).unwrap(), "\"#x\"/0 //y/1", "{list}");
    }
    assert_eq!(listed(&design, "site\tstuck_at\na\t0\n\"#x\"\tn/a\n").unwrap_err()[0].line, Some(3));
    for site in ["\"#x\"", "#x"] {
        let text =
            format!("# faults: 2\nsite\tstuck_at\tclass\n{site}\t0\tdetected\n//y\t1\tdetected\n# a\t0\tdetected\n");
        let source = Source::from_bytes("f", text.into()).unwrap();
        let table = faults::Table::read(&source, "faults").unwrap();
        assert_eq!((table.miscount(), table.listed(&design).unwrap().len()), (None, 2), "{site}");
    }
}
