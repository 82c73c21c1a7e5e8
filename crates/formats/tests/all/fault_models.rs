//! Files for cell-aware faults.

use crate::support::read;
use atpg_sat_formats::certificates::{ProofFolder, entries, read_index};
use atpg_sat_formats::faults::{self, Row, Table};
use atpg_sat_formats::partial::{self, Purpose, Relation};
use atpg_sat_formats::{Source, patterns};
use atpg_sat_netlist::FaultModel::{self, CellAware, StuckAt};
use atpg_sat_netlist::{Claim, Cnf, Design, DesignFault, Patterns, Setup, Verdict};

/// Its names need each kind of quoting.
fn design() -> Design {
    read(
        r#"module t(input a, b, c, output \#y , \-z , \q"r,s );
        and (\#y , a, b, c); not (\-z , a); or (\q"r,s , a, b); endmodule"#,
    )
}

fn setup(model: FaultModel) -> Setup {
    let mut setup = Setup::default();
    setup.fault_model = model;
    setup
}

fn source(text: impl Into<Vec<u8>>) -> Source {
    Source::from_bytes("f", text.into()).unwrap()
}

fn list(design: &Design, model: FaultModel) -> String {
    let row = |fault| Row { fault, verdict: Verdict::Undetected, pattern: None, representative: fault };
    let mut text = Vec::new();
    faults::write(&mut text, design, &setup(model), model.faults(design, None).count(), || {
        model.faults(design, None).map(row)
    })
    .unwrap();
    String::from_utf8(text).unwrap()
}

/// The rows of a list as a spreadsheet saves them, with numbers for cells that hold only digits.
fn saved_again(list: &str, delimiter: u8, style: csv::QuoteStyle) -> Vec<u8> {
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).quote_style(style).from_writer(Vec::new());
    for row in list.lines().filter(|line| !line.starts_with("# ")) {
        writer
            .write_record(
                row.split('\t').map(|cell| cell.parse().map_or(cell.to_owned(), |number: u64| number.to_string())),
            )
            .unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn a_list_of_either_model_reads_back_also_after_a_spreadsheet() {
    let design = design();
    let written = list(&design, CellAware);
    assert!(written.starts_with("# atpg-sat faults, format 2\n") && written.contains("\n# fault-model: cell-aware\n"));
    assert!(written.contains("\nsite\tfault\tclass\t") && written.contains("\t001\tundetected\t"), "{written}");
    for model in FaultModel::ALL {
        let (all, written): (Vec<DesignFault>, _) = (model.faults(&design, None).collect(), list(&design, model));
        let styles = [csv::QuoteStyle::Necessary, csv::QuoteStyle::Always];
        let saved = b"\t,;".iter().flat_map(|&delimiter| styles.map(|style| saved_again(&written, delimiter, style)));
        for source in saved.chain([written.clone().into_bytes()]).map(source) {
            assert_eq!(faults::fault_model(&source), Ok(Some(model)));
            assert_eq!(faults::read(&source, &design, model).as_ref(), Ok(&all), "{}", source.text());
            let rows = Table::read(&source, "faults").unwrap().listed(&design).unwrap();
            assert!(
                rows.iter()
                    .map(|row| (row.fault, row.representative))
                    .eq(all.iter().map(|&fault| (fault, Some(fault))))
            );
        }
    }
}

#[test]
fn faults_of_another_model_are_refused_on_their_line() {
    let design = read("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOT(a)\ny = AND(n, b)");
    let bare = source("y/01\nn/1\n");
    assert_eq!(faults::fault_model(&bare), Ok(None));
    let named = faults::read(&bare, &design, CellAware).unwrap();
    assert_eq!(named.into_iter().map(|fault| design.fault_name(fault)).collect::<Vec<_>>(), ["y/01", "n/1"]);
    let cases = [
        (list(&design, CellAware), StuckAt, 4),
        (list(&design, StuckAt), CellAware, 7),
        ("y/1\ny/01\n".to_owned(), StuckAt, 2),
        ("y/01\ny/1\n".to_owned(), CellAware, 2),
        ("n /1\n".to_owned(), CellAware, 1),
        ("site,stuck_at\ny,1\nsite,fault\ny,1\n".to_owned(), StuckAt, 3),
        ("# fault-model: cell-aware\nsite,stuck_at\ny,1\n".to_owned(), CellAware, 2),
        ("# fault-model: bridge\nsite,fault\ny,1/a\n".to_owned(), CellAware, 1),
    ];
    for (text, model, line) in cases {
        let problem = faults::read(&source(&*text), &design, model).unwrap_err().remove(0);
        assert_eq!(
            (problem.code, problem.line, problem.file.as_deref()),
            ("fault-model", Some(line), Some("f")),
            "{text}"
        );
    }
    let written = source(list(&design, CellAware));
    let table = Table::read(&written, "faults").unwrap();
    assert_eq!(table.other_setup(&design, &setup(CellAware)), None);
    assert_eq!(table.other_setup(&design, &setup(StuckAt)).unwrap().code, "fault-model");
}

#[test]
fn saved_work_names_its_model_and_serves_no_run_for_another() {
    let design = design();
    let purpose = |model| Purpose::new(&design, &setup(model), None::<std::iter::Empty<DesignFault>>);
    assert_ne!(purpose(StuckAt).tag(), purpose(CellAware).tag());
    for (model, other) in [(StuckAt, CellAware), (CellAware, StuckAt)] {
        let (mut text, none) = (Vec::new(), Patterns::joined(&[], setup(model).widths(&design), false));
        partial::write(&mut text, &design, &setup(model), &purpose(model), &none, &[]).unwrap();
        let work = source(text);
        assert!(work.text().starts_with("* atpg-sat patterns, format 1\n"));
        assert_eq!(patterns::fault_model(&work), Ok((model == CellAware).then_some(model)));
        assert_eq!(faults::fault_model(&partial::fault_list(&work).unwrap()), Ok(Some(model)));
        assert_eq!(purpose(model).relation(&work), Relation::Same);
        assert!(matches!(purpose(other).relation(&work), Relation::Other(_)));
    }
    assert_eq!(patterns::fault_model(&source("STIL 1.0;\n  Ann {* fault-model: cell-aware *}\n")), Ok(Some(CellAware)));
}

#[test]
fn an_index_of_certificates_tells_its_model_and_its_format() {
    let (design, setup, place) = (design(), setup(CellAware), tempfile::tempdir().unwrap());
    let (folder, fault) = (ProofFolder::claim(place.path()).unwrap(), CellAware.faults(&design, None).nth(1).unwrap());
    let staged = folder.stage(&design, &setup).unwrap();
    staged.add(1, fault, Claim::Redundant, None, &Cnf::default(), &[]).unwrap();
    staged.commit(&[(1, fault, Claim::Redundant)]).unwrap();
    let text = read_index(place.path()).unwrap();
    let index = Table::read(&text, "certificates").unwrap();
    let entry = entries(&index, place.path(), &design).unwrap().remove(0);
    assert_eq!((index.format(), index.fault_model(), entry.fault), (2, CellAware, fault));
    assert!(Source::read(&entry.files[0]).unwrap().text().starts_with("c atpg-sat miter, format 2:"));
    let earlier = source("# atpg-sat certificates, format 1\nsite\tstuck_at\tclass\tformula\tproof\n");
    assert_eq!(Table::read(&earlier, "certificates").unwrap().format(), 1);
}
