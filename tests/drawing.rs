//! The pictures of `explain`.

use crate::scan::bench::{Bench, OWN};
use crate::support::Folder;
use atpg_sat_testkit::{TestRng, bench_text, random_design};

pub const MARKUP: &str = "module \\</title><b>top (input \\a\"&<i> , b, output y);
  wire \\</script><img/src=x/onerror=alert(1)> ;
  \\m<u> \\<h1>inner (\\a\"&<i> , b, \\</script><img/src=x/onerror=alert(1)> );
  or (y, \\</script><img/src=x/onerror=alert(1)> , \\a\"&<i> );
  wire \\<s>unread\\ ;
  not (\\<s>unread\\ , b);
endmodule
module \\m<u> (input p, q, output r); \\$_AND_ \\<em>g (.A(p), .B(q), .Y(r)); endmodule
";

#[test]
fn the_path_is_drawn_with_its_values() {
    let folder = Folder::new();
    folder.write(
        "d.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(far)\nn = NAND(a, b)\ny = OR(n, c)\nfar = NOT(c)\n",
    );
    folder.json("explain d.bench a 0 -o f.dot -o f.svg");
    let dot = folder.read("f.dot");
    for part in [
        "n0 [label=\"a\\ninput\"",
        "n0 -> n1 [label=\"1/0\"",
        "n1 -> n2 [label=\"0/1\"",
        "n2 -> n3 [label=\"0/1\"",
        "c\\ninput",
    ] {
        assert!(dot.contains(part), "{part}: {dot}");
    }
    assert!(!dot.contains("far") && folder.read("f.svg").matches("0/1").count() == 2);
    assert_eq!(folder.run("explain d.bench a 0 -o f.png").status, 2);
}

#[test]
fn any_fault_can_be_drawn() {
    let folder = Folder::new();
    for seed in 0..25 {
        let design = random_design(seed, 8, 10 + 4 * seed as usize);
        folder.write("d.bench", bench_text(&design));
        let sites: Vec<_> = design.sites().collect();
        let site = design.site_name(sites[TestRng::new(seed).below(sites.len())]);
        folder.json(&format!("explain d.bench {site} 1 -o f.svg -o f.dot"));
        assert_eq!(
            folder.read("f.dot").matches("fillcolor").count() + 2,
            folder.read("f.svg").matches("<rect").count()
        );
    }
    for (name, options) in OWN {
        let bench = Bench::example(name);
        bench.json("generate", &format!("{options} --faults f.tsv --effort fast"));
        for row in bench.folder.fault_rows("f.tsv").iter().step_by(23) {
            bench.json("explain", &format!("{} {} {options} -o f.svg", row[0], row[1]));
            assert!(bench.folder.read("f.svg").contains("#c02020"), "{name}: {row:?}");
        }
    }
}

#[test]
#[ignore = "needs graphviz and python3"]
fn names_with_markup_stay_text() {
    let folder = Folder::new();
    folder.write("d.v", MARKUP);
    folder.json("explain d.v b 0 -o f.svg -o f.dot");
    folder.must("dot", &["-Tsvg", "-o", "g.svg", "f.dot"]);
    for name in ["f.svg", "g.svg"] {
        let script = "import sys, xml.etree.ElementTree as x; print(*x.parse(sys.argv[1]).getroot().itertext())";
        let text = folder.must("python3", &["-c", script, name]);
        assert!(text.contains("<h1>inner/<em>g") && text.contains("<s>unread\\"), "{name}: {text}");
    }
}
