//! The files that `insert-scan` writes.

use super::options::InsertScanOptions;
use super::written::Written;
use crate::runs::claims::{Claims, names};
use crate::{Circuit, Netlist};
use atpg_sat_formats::sdc::{self, Phase};
use atpg_sat_formats::{FileKind, NetlistFormat, OutputFile, Staged, bsdl, def, setup};
use atpg_sat_netlist::{Design, Problem};
use std::path::{Path, PathBuf};

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Content {
    Netlist,
    Setup,
    ScanDef,
    NormalUse,
    Test(Phase),
    Bsdl,
}

impl Content {
    fn of(path: &Path) -> Result<Self, Problem> {
        match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("toml") => Ok(Self::Setup),
            Some("scandef") => Ok(Self::ScanDef),
            Some("sdc") => Ok(Self::NormalUse),
            Some("bsdl" | "bsd") => Ok(Self::Bsdl),
            _ if NetlistFormat::of(path).ok() == Some(NetlistFormat::Verilog) => Ok(Self::Netlist),
            _ => {
                let remedy = "end the name in `.v`; or in `.toml`, `.scandef`, `.sdc` or `.bsdl` for what goes with it";
                Err(Problem::error("output-format", "a netlist with scan is Verilog", remedy).in_file(path.display()))
            }
        }
    }
}

fn default_output(design: &Design) -> PathBuf {
    format!("{}.scan.v", design.name()).into()
}

pub(super) struct Files(Vec<(Content, OutputFile)>);

impl Files {
    /// The netlist and the set-up are written whether they are named or not, and the constraints of a test go beside
    /// those of normal use.
    pub(super) fn claim(netlist: &Netlist, options: &InsertScanOptions) -> Result<Self, Problem> {
        if options.output.is_empty() && !options.default_output {
            return Ok(Self(Vec::new()));
        }
        let mut wanted = Vec::new();
        for path in &options.output {
            let content = Content::of(path)?;
            wanted.push((content, path.clone()));
            if content == Content::NormalUse {
                let phases = [(Phase::Shift, "shift.sdc"), (Phase::Capture, "capture.sdc")];
                wanted.extend(phases.map(|(phase, ending)| (Content::Test(phase), path.with_extension(ending))));
            } else if content == Content::Bsdl && !options.jtag {
                return Err(Problem::error("output-format", "BSDL describes a JTAG port", "give `--jtag` too")
                    .in_file(path.display()));
            }
        }
        wanted.sort_by_key(|&(content, _)| (content != Content::Netlist, content != Content::Setup));
        if wanted.first().is_none_or(|&(content, _)| content != Content::Netlist) {
            wanted.insert(0, (Content::Netlist, default_output(&netlist.design)));
        }
        if wanted.iter().all(|&(content, _)| content != Content::Setup) {
            let after = wanted.partition_point(|&(content, _)| content == Content::Netlist);
            wanted.insert(after, (Content::Setup, wanted[0].1.with_extension("toml")));
        }
        let mut claims = Claims::new(&netlist.origin, &netlist.design);
        claims.keep(&options.def);
        let claim = |(content, path): (Content, PathBuf)| {
            let file = match content {
                Content::Netlist => claims.netlist(&path),
                Content::Setup => claims.other(&path, FileKind::Setup),
                Content::ScanDef => claims.other(&path, FileKind::ScanDef),
                Content::NormalUse | Content::Test(_) => claims.sparing(&path, FileKind::Constraints),
                Content::Bsdl => claims.other(&path, FileKind::Bsdl),
            };
            Ok((content, file?))
        };
        wanted.into_iter().map(claim).collect::<Result<_, Problem>>().map(Self)
    }

    /// What the netlist is called in messages.
    pub(super) fn netlist_path(&self, design: &Design) -> PathBuf {
        self.0.first().map_or_else(|| default_output(design), |(_, file)| file.path().to_owned())
    }

    /// Writes all files or none, and gives their names.
    pub(super) fn write(&self, text: &[u8], circuit: &Circuit, written: &Written) -> Result<Vec<String>, Problem> {
        let (design, protocol) = (circuit.design(), circuit.protocol().expect("its chains are traced"));
        let staged = self.0.iter().map(|(content, file)| match *content {
            Content::Netlist => file.stage(|out| out.write_all(text)),
            Content::Setup => file.stage(|out| setup::write(out, design, circuit.setup())),
            Content::ScanDef => {
                let message = "SCANDEF names library cells, and the chains pass logic that is none";
                let unmapped = || {
                    Problem::error("output-format", message, "map the netlist to a library, and give that with `--lib`")
                };
                let segments = written.segments().ok_or_else(|| unmapped().in_file(file.path().display()))?;
                file.stage(|out| def::write_chains(out, design, &segments))
            }
            Content::NormalUse => file.stage(|out| sdc::write_normal_use(out, design, &written.resting())),
            Content::Test(phase) => file.stage(|out| sdc::write_phase(out, design, protocol, phase)),
            Content::Bsdl => {
                let port = written.access_port().expect("BSDL is claimed only with a port");
                file.stage(|out| bsdl::write(out, design, &port, protocol.longest(), protocol.timing.period))
            }
        });
        Staged::commit_all(staged.collect::<Result<_, Problem>>()?)?;
        Ok(names(self.0.iter().map(|(_, file)| file)))
    }
}
