//! Faults that lie behind a counter.

use crate::support::Folder;
use std::fmt::Write;

/// `a` reaches the output only once a counter with a reset and an enable has counted to 4,096.
fn timer() -> String {
    let mut text = "INPUT(rst_n)\nINPUT(c0)\nINPUT(a)\nOUTPUT(y)\ny = AND(q12, a)\n".to_owned();
    for bit in 0..13 {
        writeln!(text, "q{bit} = DFF(d{bit})\nd{bit} = AND(rst_n, s{bit})\ns{bit} = XOR(q{bit}, c{bit})").unwrap();
        writeln!(text, "c{} = AND(q{bit}, c{bit})", bit + 1).unwrap();
    }
    text
}

#[test]
fn a_long_sequence_reaches_what_lies_behind_a_counter_at_any_thread_count() {
    let folder = Folder::new();
    folder.write("d.bench", timer());
    folder.write("only.txt", "a 0\na 1\n");
    for threads in [1, 2] {
        let options = format!("--scan none --only only.txt --frames 0 --effort fast --threads {threads}");
        let made = folder.json(&format!("generate d.bench {options} -o {threads}.pat --faults f.tsv"));
        assert_eq!(made["faults"]["detected"], 2);
        assert!((4097..9000).contains(&made["patterns"].as_u64().unwrap()), "{made}");
    }
    assert_eq!(folder.read("1.pat"), folder.read("2.pat"));
    assert_eq!(folder.json("verify d.bench --only only.txt --patterns 2.pat --classes f.tsv")["faults"]["detected"], 2);
}
