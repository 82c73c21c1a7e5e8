//! Three-state nets as gates and constraints.

use crate::{Line, ModelBuilder};

/// When one driver pulls its net up, and when down.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drive {
    pub(crate) high: Line,
    pub(crate) low: Line,
}

impl Drive {
    pub(crate) fn new(builder: &mut ModelBuilder, is_on: Line, value: Line) -> Self {
        Self { high: builder.and(&[is_on, value]), low: builder.and(&[is_on, !value]) }
    }

    fn join(self, builder: &mut ModelBuilder, other: Self) -> Self {
        Self { high: builder.or(&[self.high, other.high]), low: builder.or(&[self.low, other.low]) }
    }
}

/// The value of a net with at least one driver. No pattern may let two of them fight, or let the
/// tester, given as whether it drives and with what, drive the net beside one of them.
pub(crate) fn resolve(builder: &mut ModelBuilder, drivers: &[Drive], tester: Option<[Line; 2]>) -> Line {
    let (mut all, mut fights) = (drivers[0], Vec::new());
    // Each is held against the others only, since a lone driver of an unknown value fights nobody.
    for &driver in &drivers[1..] {
        fights.extend([builder.and(&[all.high, driver.low]), builder.and(&[all.low, driver.high])]);
        all = all.join(builder, driver);
    }
    if let Some([is_on, value]) = tester {
        fights.extend([all.high, all.low].map(|pull| builder.and(&[is_on, pull])));
        let drive = Drive::new(builder, is_on, value);
        all = all.join(builder, drive);
    }
    let mut ways = vec![builder.and(&[all.high, !all.low])];
    let floating = builder.unknown();
    ways.push(builder.and(&[!all.high, !all.low, floating]));
    if !fights.is_empty() {
        let (fought, any_fight) = (builder.unknown(), builder.or(&fights));
        ways.push(builder.and(&[all.high, all.low, fought]));
        builder.constrain(!any_fight);
    }
    builder.or(&ways)
}
