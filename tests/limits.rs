//! Each stated limit is met with a clear refusal, in little memory.
#![cfg(unix)]

use crate::support::{Folder, finish};

#[test]
fn what_is_past_a_limit_is_refused_before_it_is_allocated() {
    let module = |body: String| format!("module t(input a, output y);\n{body}\nendmodule\n");
    let levels = |count: usize, body: &str| -> String {
        let level = |n: usize| {
            format!("module m{n}(input a, output y); {} endmodule\n", body.replace('@', &format!("m{}", n + 1)))
        };
        (0..count).map(level).chain([format!("module m{count}(input a, output y); not (y, a); endmodule")]).collect()
    };
    let cases = [
        ("width of a vector", module("wire [2000000000:0] w;".into())),
        ("width of a vector", module("wire [99999999999999999999:0] w;".into())),
        ("width of a vector", module("assign y = {1000000{{1000000{a}}}};".into())),
        ("width of a vector", module("not g[0:1999999999] (y, a);".into())),
        ("width of a number", module("assign y = 4000000000'b0;".into())),
        ("after flattening", module((0..60).map(|n| format!("wire [999999:0] w{n};")).collect())),
        ("after flattening", module(format!("wire [999999:0] w; assign w = w{};", " & ~w".repeat(40)))),
        ("after flattening", levels(60, "@ u(a, n); @ v(n, y);")),
        ("after flattening", levels(2, "@ u[999999:0] (a, y);")),
        ("depth of the hierarchy", levels(5000, "@ u(a, y);")),
        ("nesting of an expression", module(format!("assign y = {}a{};", "(".repeat(100_000), ")".repeat(100_000)))),
        ("nesting of an expression", module(format!("assign y = {}a;", "~".repeat(100_000)))),
        ("nesting of a process", module(format!("always @(posedge a) {} y <= a;", "if (a) ".repeat(100_000)))),
        ("nesting of includes", format!("`define M `M\n{}", module("assign y = `M;".into()))),
        (
            "macros expand to",
            (0..40).map(|n| format!("`define M{n} `M{0} `M{0}\n", n + 1)).collect::<String>() + "`define M40\n`M0",
        ),
        ("after flattening", "aig 4000000000 2000000000 0 1 2000000000\n2\n".into()),
        ("number of inputs", "aig 40000000 40000000 0 1 0\n2\n".into()),
    ];
    let folder = Folder::new();
    let capped = |arguments: &str| {
        let script = format!("ulimit -v 300000 && exec \"$0\" {arguments} --threads 1");
        finish(folder.tool("sh").args(["-c", &script, env!("CARGO_BIN_EXE_atpg-sat")]))
    };
    for (words, text) in cases {
        folder.write("big", &text);
        let ran = capped("check big");
        assert!(
            ran.status == 2 && ran.err.contains(words) && ran.err.contains("past the limit"),
            "{words}: {}",
            ran.err
        );
    }
    std::fs::File::create(folder.path("big")).unwrap().set_len(3 << 30).unwrap();
    assert!(capped("check big").err.contains("larger than the limit"));

    folder.write("t.v", module("C u(.A(a), .Y(y));".into()));
    let deep = format!("{}A{}", "(".repeat(100_000), ")".repeat(100_000));
    let cells = [
        format!("pin(A) {{ direction : input; }} pin(Y) {{ direction : output; function : \"{deep}\"; }}"),
        "pin(A) {".repeat(100_000),
        "type(w) { bit_width : 2000000000; } bus(A) { bus_type : w; }".into(),
    ];
    for cell in cells {
        folder.write("l.lib", format!("library(l) {{ cell(C) {{ {cell} }} }}"));
        assert!(capped("check t.v --lib l.lib").err.contains("past the limit"));
    }
}
