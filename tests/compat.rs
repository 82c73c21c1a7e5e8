//! `compat`, read as the open flows read it.

use crate::support::{Folder, finish};

/// The vectors of a file, by the rules of the strictest flow: each line with one colon is `N: bits`.
fn vectors(text: &str) -> Vec<&str> {
    assert!(text.lines().all(|line| line.trim() != "*"));
    let vectors: Vec<&str> =
        text.lines().filter_map(|line| line.split_once(':')).map(|halves| halves.1.trim()).collect();
    assert!(vectors.iter().all(|vector| vector.bytes().all(|bit| bit == b'0' || bit == b'1')), "{text}");
    vectors
}

fn passed(folder: &Folder, arguments: &str) -> String {
    let ran = folder.run(arguments);
    assert_eq!(ran.status, 0, "{arguments}: {}", ran.err);
    ran.out
}

const ABSORB: &str =
    "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(z)\nn = AND(a, b)\ny = OR(n, a)\nz = NAND(c, a)\n";

#[test]
fn both_tools_write_complete_tests_that_the_flows_can_read() {
    let folder = Folder::new();
    let all = folder.json("generate acc.bench")["collapsed"].clone();
    let log = passed(&folder, "compat quaigh atpg --output q.test acc.bench");
    assert!(log.contains(&format!("detecting {}/{} faults (", all["detected"], all["total"])), "{log}");
    assert_eq!(log.replace("Kept", "Analyzed"), passed(&folder, "compat quaigh atpg-report acc.bench q.test"));
    let report = passed(&folder, "compat atalanta -s 7 -b 10 -B 20 -c 2 -L -H -t a.test acc.bench");
    assert!(report.contains(&format!("redundant faults     : {}\n", all["redundant"])), "{report}");
    for name in ["q.test", "a.test"] {
        let graded = folder.json(&format!("simulate acc.bench {name}"));
        assert_eq!(graded["collapsed"]["detected"], all["detected"]);
        assert_eq!(graded["patterns"], vectors(&folder.read(name)).len());
    }
}

#[test]
fn atalanta_writes_its_other_files() {
    let folder = Folder::new();
    folder.write("d.bench", ABSORB);
    passed(&folder, "compat atalanta --full-layout -X -v -l d.log d.bench");
    assert!(folder.read("d.test").contains("* Primary inputs :\n  a b c \n") && folder.read("d.test").contains('x'));
    assert_eq!(folder.json("simulate d.bench d.test")["collapsed"]["detected"], 10);
    let mut listed: Vec<String> = folder.read("d.ufaults").lines().map(str::to_owned).collect();
    listed.sort();
    assert_eq!(listed, ["b /1", "n /0"]);
    let log = folder.read("d.log");
    let counts =
        log.lines().filter_map(|line| line.strip_suffix(" faults detected")?.rsplit(' ').next()?.parse::<usize>().ok());
    assert_eq!(counts.sum::<usize>(), 10);

    folder.write("some.flt", "n /0\nc /1\n");
    passed(&folder, "compat atalanta -D 1 -f some.flt d.bench");
    assert!(folder.read("d.test").contains("c /1\n      1: 1x0 11\n"), "{}", folder.read("d.test"));
    assert_eq!(folder.read("d.test").matches("1: ").count(), 1);
    for (fill, bit) in [("-1 -0", "100"), ("-0 -1", "110")] {
        passed(&folder, &format!("compat atalanta {fill} -f some.flt d.bench"));
        assert_eq!(vectors(&folder.read("d.test")), [bit]);
    }
}

#[test]
fn quaigh_simulates_steps_from_the_zero_state_or_with_flip_flops_exposed() {
    let folder = Folder::new();
    folder.write("d.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nn = XOR(a, q)\n");
    folder.write("in.test", "* steps\n1: 1 0 1 1\n2: 1\n0 1 0\n");
    passed(&folder, "compat quaigh sim --output out.test --input in.test d.bench");
    assert!(folder.read("out.test").ends_with("\n1: 0 1 1 0\n2: 0\n3: 0 0 1\n"));
    folder.write("in.test", "1: 10\n2: 11\n");
    passed(&folder, "compat quaigh simulate -o out.test -i in.test --expose-ff d.bench");
    assert_eq!(vectors(&folder.read("out.test")), ["01", "10"]);
    passed(&folder, "compat quaigh atpg d.bench -o r.test -c 3 -r 5");
    assert!(folder.read("r.test").lines().skip(1).map(|line| line.split(' ').count()).eq([4; 5]));
}

#[test]
fn what_is_not_supported_is_an_error_that_says_so() {
    let folder = Folder::new();
    folder.write("bad.test", "1: 01\n");
    for (arguments, cause) in [
        ("atalanta -A acc.bench", "not supported"),
        ("atalanta -D 2 acc.bench", "not supported"),
        ("atalanta -W 1 acc.bench", "'-W'"),
        ("atalanta -t acc.bench acc.bench", "would replace"),
        ("quaigh opt acc.bench -o x.bench", "not supported"),
        ("quaigh sim acc.bench -i bad.test -o out.test", "bad.test:1"),
        ("quaigh sim acc.bench -i bad.test -o bad.test", "would replace"),
    ] {
        let ran = folder.run(&format!("compat {arguments}"));
        assert!(ran.status == 2 && ran.err.contains(cause), "{arguments}: {}", ran.err);
    }
}

#[test]
#[cfg(unix)]
fn a_link_with_a_tools_name_is_that_tool() {
    let folder = Folder::new();
    for (tool, arguments) in [("atalanta", "-t out.test acc.bench"), ("quaigh", "atpg acc.bench -o out.test")] {
        std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_atpg-sat"), folder.path(tool)).unwrap();
        folder.write("out.test", "");
        assert_eq!(finish(folder.tool(folder.path(tool).to_str().unwrap()).args(arguments.split(' '))).status, 0);
        assert!(!vectors(&folder.read("out.test")).is_empty());
    }
}
