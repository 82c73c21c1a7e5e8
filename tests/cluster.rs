//! The Python module, on a real Dask scheduler and workers on loopback.
#![cfg(unix)]

use crate::shards::classes;
use crate::support::{Folder, benchmarks, finish, repository};
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

/// A process that ends with the test.
struct Service(Child);

impl Drop for Service {
    fn drop(&mut self) {
        _ = (self.0.kill(), self.0.wait());
    }
}

fn python(folder: &Folder, arguments: &str) -> Command {
    let programs = Path::new(env!("CARGO_BIN_EXE_atpg-sat")).parent().unwrap();
    let mut command = folder.tool("python3");
    command.env("PATH", format!("{}:{}", programs.display(), std::env::var("PATH").unwrap()));
    command.env("PYTHONPATH", repository().join("python")).arg("-m").args(arguments.split(' '));
    command
}

/// Starts a service, and gives the first line of its log that has some text.
fn serve(mut command: Command, text: &str) -> (Service, String) {
    let mut service = Service(command.stderr(Stdio::piped()).spawn().unwrap());
    let mut log = BufReader::new(service.0.stderr.take().unwrap()).lines().map_while(Result::ok);
    let line = log.find(|line| line.contains(text)).unwrap_or_else(|| panic!("{command:?} never said {text}"));
    std::thread::spawn(move || log.count());
    (service, line)
}

#[test]
#[ignore = "needs Dask and the benchmark data"]
fn a_cluster_that_loses_a_worker_gives_the_classes_of_one_machine() {
    let (folder, elsewhere) = (Folder::new(), Folder::new());
    folder.copy(&benchmarks().join("circuits/iscas89/s9234.bench"), "d.bench");
    folder.json("generate d.bench --effort fast --faults one.tsv");
    let scheduler =
        python(&elsewhere, "dask scheduler --host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0");
    let (_scheduler, line) = serve(scheduler, "Scheduler at:");
    let address = line.split(' ').next_back().unwrap();
    let worker = format!(
        "dask worker {address} --host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"
    );
    let [doomed, _other] = [(); 2].map(|()| serve(python(&elsewhere, &worker), "Registered to").0);

    let run = format!("atpg_sat.cluster d.bench --scheduler {address} --shards 12 -o many.pat --faults many.tsv");
    let (mut client, _) = serve(python(&folder, &run), "1 of 12 shards");
    drop(doomed);
    assert!(client.0.wait().unwrap().success());
    assert_eq!(classes(&folder, "many.tsv"), classes(&folder, "one.tsv"));
}

#[test]
#[ignore = "needs Dask"]
fn without_a_scheduler_it_starts_a_cluster_and_passes_on_errors() {
    let folder = Folder::with_cells();
    let run = |rest: &str| finish(&mut python(&folder, &format!("atpg_sat.cluster counter.v {rest}")));
    let ran = run("--lib cells.lib --hold load=0 --shards 3 --json");
    assert_eq!(ran.status, 0, "{}", ran.err);
    let merged: serde_json::Value = serde_json::from_str(&ran.out).unwrap();
    assert_eq!(merged["faults"], folder.json("generate counter.v --lib cells.lib --hold load=0 -o one.pat")["faults"]);
    assert_eq!(merged["written"][0], "counter.pat");
    folder.write("mine.toml", "# my set-up");
    let ran = run("--lib cells.lib --faults mine.toml");
    assert!(ran.status == 2 && ran.err.contains("would replace") && !ran.err.contains("shards"), "{}", ran.err);
    assert_eq!(folder.read("mine.toml"), "# my set-up");
    for (rest, cause) in [("--hold load=0", "GATE"), ("--lib cells.lib --engine best", "best")] {
        let ran = run(rest);
        assert!(ran.status == 2 && ran.err.contains(cause) && !ran.err.contains("Traceback"), "{}", ran.err);
    }
}
