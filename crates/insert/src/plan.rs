//! All that is decided before a design is changed.

use crate::chains::Chains;
use crate::controls::{Controls, Means};
use crate::levels::{Levels, propagate};
use crate::members::{Members, spared};
use crate::options::InsertOptions;
use crate::paths::Pin;
use crate::pins::{Chooser, Named, Needs, Pins, Site};
use crate::repairs::{Repairs, Survey};
use crate::terminals::Terminals;
use atpg_sat_netlist::tap::TapPins;
use atpg_sat_netlist::{NetId, Problem};

/// How a tester reaches the chains.
pub(crate) enum Access {
    Direct(Pins),
    /// Through a test access port with this IDCODE.
    Tap(TapPins<Site>, u32),
}

pub(crate) struct Plan {
    /// The ports that have one level in every test, and what follows from that.
    pub(crate) holds: Vec<(NetId, bool)>,
    pub(crate) levels: Levels,
    pub(crate) controls: Controls,
    /// The clock pins that are inverted in test mode.
    pub(crate) inverted: Vec<Pin>,
    pub(crate) repairs: Repairs,
    pub(crate) chains: Chains,
    pub(crate) access: Access,
    pub(crate) left_out: Vec<(usize, &'static str)>,
    pub(crate) warnings: Vec<Problem>,
}

/// Refuses options that contradict each other.
fn admit(options: &InsertOptions, named: &Named) -> Result<(), Problem> {
    let is_jtag = options.jtag.is_some();
    let (message, remedy) = match () {
        () if options.chains == Some(0) || options.max_length == Some(0) => {
            ("no chain was asked for", "ask for at least one")
        }
        () if options.chains.is_some() && options.max_length.is_some() => {
            ("`--max-length` takes the place of `--chains`", "give one of them")
        }
        () if options.chains.is_some_and(|chains| chains < named.chains()) => (
            "more scan inputs or outputs are named than `--chains` asks for",
            "name one for each chain, or leave `--chains` out",
        ),
        () if is_jtag && named.enable.is_some() => {
            ("with `--jtag` the scan enable comes from the port", "leave `--scan-enable` out")
        }
        () if is_jtag
            && (options.chains > Some(1)
                || named.chains() > 1
                || options.max_length.is_some()
                || options.separates_clocks) =>
        {
            ("`--jtag` has one TDI, and so makes one chain", "leave out what asks for more")
        }
        () if options.jtag.is_some_and(|idcode| idcode & 1 == 0 || idcode & 0xfff == 0x0ff) => {
            ("IEEE 1149.1 allows no such IDCODE", "give an odd number that does not end in 0x0FF")
        }
        () => return Ok(()),
    };
    Err(Problem::error("usage", message, remedy))
}

impl Plan {
    pub(crate) fn make(terminals: &Terminals, options: &InsertOptions) -> Result<Self, Problem> {
        let (design, named, is_direct) =
            (terminals.design, Named::resolve(terminals, options)?, options.jtag.is_none());
        admit(options, &named)?;
        // A test mode that the design has already may bypass things by itself.
        let mode = named.mode.as_ref().and_then(Site::terminal).map(|position| &terminals.all[position]);
        let mode = mode.filter(|mode| is_direct && terminals.is_read(mode) && terminals.is_never_driven(mode));
        let holds = options.holds.iter().copied().chain(mode.and_then(|mode| Some((mode.inlet?.port, true))));
        let holds: Vec<(NetId, bool)> = holds.map(|(input, level)| (design.inputs()[input], level)).collect();
        let (levels, spared) = (propagate(design, holds.iter().copied()), spared(design, &options.no_scan)?);
        let means = Means {
            levels: &levels,
            ports: terminals.pure_inputs(),
            may_bypass: options.bypass,
            shares_ports: !options.bypass || (options.no_new_ports && is_direct),
            uses_own_resets: is_direct && named.reset.is_none(),
        };
        let Members { all: mut members, controls, mut left_out } = Members::find(design, &means, &spared)?;
        // TMS may change as soon as TCK has fallen, so behind a port every cell takes the rising edge.
        let mut inverted = Vec::new();
        for member in members.iter_mut().filter(|member| !is_direct && !member.domain.is_leading) {
            member.domain.is_leading = true;
            inverted.push((member.cell, member.domain.pin.0));
        }
        let survey = Survey {
            design,
            levels: &levels,
            controls: &controls,
            members: &members,
            spared: &spared,
            is_enable_clean: is_direct,
        };
        let repairs = if options.repairs { Repairs::plan(&survey) } else { Repairs::default() };
        left_out.retain(|&(position, _)| !repairs.mends(design.registers()[position].cell));

        let chains = Chains::plan(members, options, named.chains())?;
        let mut chooser = Chooser::new(terminals, options, &controls, &named)?;
        let [is_needed, helps] = repairs.mode();
        let mode = [is_needed || controls.needs_test_clock(), helps || !controls.bypasses.is_empty()];
        let access = match options.jtag {
            Some(idcode) => Access::Tap(chooser.choose_tap(&named)?, idcode),
            None => Access::Direct(chooser.choose(&named, Needs { chains: chains.all.len(), mode })?),
        };
        let mut warnings = chooser.warnings;
        if chains.all.len() < options.chains.unwrap_or(named.chains()) {
            let (count, ending) = (chains.all.len(), if chains.all.len() == 1 { "" } else { "s" });
            let message = format!("there are flip-flops for only {count} chain{ending}");
            warnings.push(Problem::warning("few-flip-flops", message, "ask for fewer with `--chains`"));
        }
        Ok(Self { holds, levels, controls, inverted, repairs, chains, access, left_out, warnings })
    }
}
