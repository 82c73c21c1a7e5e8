//! The report, as headless Chromium shows it.

use crate::drawing::MARKUP;
use crate::scan::bench::Bench;
use crate::support::Folder;
use serde_json::{Value, json};
use std::fmt::Write;

/// Once the list is there, types a search and puts what the page then shows into its title.
const PROBE: &str = r#"<script>
const all = (selector) => [...document.querySelectorAll(selector)];
const table = (name) => all(`table.${name} tbody tr`).map((row) => [...row.cells].map((cell) => cell.textContent.trim()));
const look = () => {
  const found = document.getElementById("found"), search = document.getElementById("search");
  if (found && !found.textContent) return setTimeout(look, 20);
  const shown = { title: document.title, all: found?.textContent, first: table("faults") };
  if (found) {
    document.getElementById("next").click();
    shown.next = found.textContent;
    search.value = QUERY;
    search.dispatchEvent(new Event("input", { bubbles: true }));
  }
  for (const name of ["faults", "classes", "losses", "chains", "warnings", "runs"]) shown[name] = table(name);
  const rows = all(".tree .row:not(.titles)"), texts = (row) => [...row.children].map((cell) => cell.textContent.trim());
  shown.modules = rows.map(texts);
  shown.unfolded = rows.filter((row) => row.checkVisibility()).map((row) => texts(row)[0]);
  shown.series = all(".series title").map((title) => title.textContent);
  shown.foreign = all("main :is(img, s, u, em), h1 *, td :is(b, h1), summary :is(b, h1)").length;
  shown.paper = getComputedStyle(document.body).backgroundColor;
  console.log("SHOWN" + encodeURIComponent(JSON.stringify(shown)) + "SHOWN");
  window.close();
};
look();
</script>"#;

fn decoded(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let first = parts.next().unwrap().bytes();
    first
        .chain(
            parts.flat_map(|part| [u8::from_str_radix(&part[..2], 16).unwrap()].into_iter().chain(part[2..].bytes())),
        )
        .collect()
}

fn browse(folder: &Folder, query: &str, is_dark: bool) -> Value {
    use std::io::BufRead;
    folder.write("probed.html", folder.read("r.html") + &PROBE.replace("QUERY", &json!(query).to_string()));
    let (profile, mut command) = (tempfile::tempdir().unwrap(), folder.tool("timeout"));
    command.args([
        "120",
        "chromium",
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    command.args(["--disable-background-networking", "--disable-component-update", "--enable-logging=stderr"]);
    // Chromium does not start as root with its sandbox.
    command.args((folder.must("id", &["-u"]).trim() == "0").then_some("--no-sandbox"));
    command.arg(format!("--blink-settings=preferredColorScheme={}", u8::from(!is_dark)));
    command.arg(format!("--user-data-dir={}", profile.path().display())).arg(folder.path("probed.html"));
    let mut browser = command.stderr(std::process::Stdio::piped()).spawn().unwrap();
    let mut log = std::io::BufReader::new(browser.stderr.take().unwrap()).lines().map_while(Result::ok);
    let shown = log.find_map(|line| Some(decoded(line.split("SHOWN").nth(1)?)));
    _ = folder.tool("sh").args(["-c", &format!("kill {}", browser.id())]).output();
    browser.wait().unwrap();
    serde_json::from_slice(&shown.expect("the page's script runs")).unwrap()
}

#[test]
fn the_curve_ends_at_the_test_coverage_and_the_page_needs_no_other_file() {
    let folder = Folder::new();
    for command in [
        "generate acc.bench --effort fast",
        "simulate acc.bench --random 3",
        "generate acc.bench --scan none --no-random --frames 2",
    ] {
        let (made, page) = (folder.json(&format!("{command} --report r.html")), folder.read("r.html"));
        let end = page.split("<circle cx=880.0 cy=").nth(1).unwrap().split(' ').next().unwrap().parse::<f64>().unwrap();
        assert!(((272.0 - end) / 2.6 - made["test_coverage"].as_f64().unwrap()).abs() < 0.1, "{command}");
        assert!(["http:", "https:", " src=", " href=", "@import"].iter().all(|link| !page.contains(link)));
    }
    assert_eq!(folder.json("redundant acc.bench --report r.html")["written"], json!(["r.html"]));
    assert_eq!(folder.run("generate acc.bench --report acc.txt").status, 2);
}

#[test]
#[ignore = "needs chromium"]
fn the_page_shows_what_the_summary_and_the_fault_list_say() {
    let bench = Bench::example("unknowns");
    let made = bench.json("generate", "--report r.html --faults f.tsv");
    let shown = browse(&bench.folder, "UNTEST unknown", false);
    let rows = bench.folder.fault_rows("f.tsv");
    let listed = |key: &str| {
        json!(shown[key].as_array().unwrap().iter().map(|row| &row.as_array().unwrap()[..4]).collect::<Vec<_>>())
    };
    assert_eq!(
        listed("first"),
        json!(rows.iter().filter(|row| row[2] != "detected").map(|row| &row[..4]).collect::<Vec<_>>())
    );
    assert_eq!(
        listed("faults"),
        json!(rows.iter().filter(|row| row[3] == "unknown").map(|row| &row[..4]).collect::<Vec<_>>())
    );
    assert_eq!(shown["classes"][0][1], made["faults"]["detected"].to_string());
    assert_eq!(shown["chains"][0][2], made["chains"][0]["length"].to_string());
    let off_chain = made["problems"].as_array().unwrap().iter().find(|problem| problem["code"] == "off-chain");
    assert_eq!(shown["warnings"][0][2], off_chain.unwrap()["message"]);
    assert_eq!(shown["paper"], "rgb(255, 255, 255)");

    bench.folder.json("compare acc.bench --engines sat,fan --report r.html");
    let shown = browse(&bench.folder, "", true);
    assert_eq!((&shown["series"], &shown["paper"]), (&json!(["sat", "fan"]), &json!("rgb(19, 23, 28)")));
}

/// The report of a design that loses most of its faults to latches, with its summary.
fn report_on_latches() -> (Bench, Value) {
    let bench = crate::costs::latch_file();
    bench.json("insert-scan", "-o s.v");
    bench.folder.write("d.v", bench.folder.read("s.v"));
    let made = bench.json("generate", "--report r.html");
    (bench, made)
}

#[test]
fn the_losses_come_first_and_the_tree_has_modules_but_no_cells() {
    let page = report_on_latches().0.folder.read("r.html");
    assert!(
        page.split("<h2>")
            .nth(1)
            .is_some_and(|first| first.starts_with("Coverage lost") && first.contains("32 latches"))
    );
    assert!(page.contains("<span>word7</span>") && !page.contains("<span>bit0</span>"));
}

#[test]
#[ignore = "needs chromium"]
fn the_tree_starts_folded_and_the_losses_add_up() {
    let (bench, made) = report_on_latches();
    let shown = browse(&bench.folder, "", false);
    assert_eq!((&shown["unfolded"], shown["modules"].as_array().unwrap().len()), (&json!(["d", "file"]), 10));
    assert_eq!(shown["losses"].as_array().unwrap().last().unwrap()[1], made["losses"]["faults"].to_string());
}

#[test]
#[ignore = "needs chromium"]
fn names_with_markup_stay_text() {
    let folder = Folder::new();
    folder.write("<u>d&lt;.v", MARKUP.replace(".Y(r));", ".Y(s)); \\$_BUF_ second (.A(s), .Y(r));"));
    folder.json("generate <u>d&lt;.v --report r.html -o p.pat");
    let shown = browse(&folder, "<em>", false);
    assert_eq!((&shown["title"], &shown["foreign"]), (&json!("<u>d&lt;"), &json!(0)));
    assert_eq!((&shown["modules"][0][0], &shown["modules"][1][0]), (&json!("</title><b>top"), &json!("<h1>inner")));
    assert_eq!(shown["modules"][1][1], "10");
    assert!(shown["faults"][0][0].as_str().unwrap().starts_with("<h1>inner/<em>g/"), "{shown}");
    assert!(shown["warnings"].to_string().contains("<s>unread"), "{shown}");
}

#[test]
#[ignore = "needs chromium"]
fn a_million_faults_are_shown_a_page_at_a_time() {
    let (folder, mut text) = (Folder::new(), "INPUT(a)\nINPUT(g0)\nOUTPUT(g250000)\n".to_owned());
    (0..250_000).for_each(|gate| writeln!(text, "g{} = XOR(g{gate}, a)", gate + 1).unwrap());
    folder.write("d.bench", text);
    folder.json("simulate d.bench --random 0 --report r.html");
    let shown = browse(&folder, "a->g123456", false);
    assert_eq!((&shown["all"], &shown["next"]), (&json!("1 to 100 of 1,000,004"), &json!("101 to 200 of 1,000,004")));
    assert_eq!((shown["faults"].as_array().unwrap().len(), shown["first"].as_array().unwrap().len()), (2, 100));
    assert!(folder.read("r.html").len() < 5_000_000);
}
