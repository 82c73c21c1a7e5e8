//! Finding the file in which a run keeps its work, and going on from what an earlier run has left there.
//!
//! Invariant: that file is replaced or removed only if the run has taken over all the work in it.

use super::checkpoint::CheckpointFile;
use super::classes::Classes;
use super::outputs::Outputs;
use super::stock::Stock;
use crate::Circuit;
use crate::session::Session;
use crate::words::counted;
use atpg_sat_formats::partial::{self, Purpose, Relation};
use atpg_sat_formats::{FileKind, OutputFile, Source, patterns};
use atpg_sat_netlist::Problem;
use std::path::{Path, PathBuf};

/// What earlier runs have left.
#[derive(Debug)]
pub(crate) struct Inherited {
    pub(crate) stock: Stock,
    pub(crate) classes: Classes,
}

impl Inherited {
    /// Adds all of a `.partial` file or nothing, and gives the number of its patterns.
    fn add(&mut self, work: &Source, circuit: &Circuit) -> Result<usize, Vec<Problem>> {
        let found = patterns::read(work, circuit.design(), circuit.setup())?.patterns;
        if let Some(list) = partial::fault_list(work) {
            self.classes.add(&list, circuit)?.map_or(Ok(()), Err)?;
        }
        self.stock.add(circuit.target(), &found);
        Ok(found.stimuli.rows())
    }
}

/// `path`, with more at the end of its name.
fn extended(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Whether neither `only` nor `shard` leaves faults out.
pub(crate) fn is_whole(circuit: &Circuit) -> bool {
    circuit.origin().only.is_none() && circuit.origin().options.shard.is_none()
}

impl Inherited {
    /// Takes over the work in a file. The error says why the file must stay as it is.
    fn take_over(
        &mut self,
        circuit: &Circuit,
        path: &Path,
        purpose: &Purpose,
        session: &mut Session,
    ) -> Result<(), String> {
        let unreadable = |problem: &Problem| format!("cannot be used, since {}", problem.message);
        let work = Source::read(path).map_err(|problem| unreadable(&problem))?;
        let relation = purpose.relation(&work);
        if let Relation::Other(cause) = relation {
            return Err(cause.to_owned());
        }
        // The work in the file that `resume` came from has been taken over already.
        let resumed = session.given.resume.as_ref().and_then(|patterns| patterns.path.as_ref());
        let is_named = resumed.is_some_and(|named| named.canonicalize().ok() == path.canonicalize().ok());
        if !is_named {
            let count = self.add(&work, circuit).map_err(|problems| unreadable(&problems[0]))?;
            let message = format!("going on from the {} that an earlier run has left here", counted(count, "pattern"));
            let remedy = "to start afresh, delete the file before the run";
            session.report(Problem::warning("resumed", message, remedy).in_file(path.display()));
        }
        match relation {
            Relation::Wider => Err("may hold work on more faults than this run is for".to_owned()),
            _ => Ok(()),
        }
    }

    /// The file is `<first output>.partial`, or has a tag in its name if that one holds anything else.
    /// There is none beside a pipe or a device. The outputs' locks keep other runs away from it.
    pub(crate) fn find_checkpoint(
        &mut self,
        circuit: &Circuit,
        outputs: &Outputs,
        session: &mut Session,
    ) -> Result<Option<CheckpointFile>, Problem> {
        let Some(first) = outputs.files().next().filter(|first| !first.is_stream()) else { return Ok(None) };
        let (design, map) = (circuit.design(), &circuit.lowering().map);
        let selected = (!is_whole(circuit)).then(|| map.faults(design).map(|(fault, _)| fault));
        let purpose = Purpose::new(design, circuit.setup(), selected);
        let names =
            [".partial".to_owned(), format!(".{}.partial", purpose.tag())].map(|end| extended(first.path(), &end));

        let (mut matching, mut vacant, mut kept) = (None, None, Vec::new());
        for path in names.iter().filter(|path| !outputs.files().any(|file| file.replaces(path))) {
            if !path.metadata().is_ok_and(|found| found.len() > 0) {
                vacant = vacant.or(Some(path));
            } else if let Err(cause) = self.take_over(circuit, path, &purpose, session) {
                kept.push((path, cause));
            } else {
                matching = matching.or(Some(path));
            }
        }
        let path = matching.or(vacant).ok_or_else(|| {
            let message = "the run's work would replace a file that holds something else";
            Problem::error("overwrite", message, "move or delete that file").in_file(names[1].display())
        })?;
        for (other, cause) in kept {
            let remedy = format!("this run keeps its work in {}", Problem::quote(&path.display().to_string()));
            let message = format!("the file {cause}, and is left alone");
            session.report(Problem::warning("other-partial", message, remedy).in_file(other.display()));
        }
        let file = OutputFile::claim(path)?.reserve(FileKind::Partial)?;
        Ok(Some(CheckpointFile { file, purpose, is_inherited: matching.is_some() }))
    }
}
