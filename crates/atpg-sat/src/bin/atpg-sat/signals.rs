//! Ctrl-C, SIGTERM and SIGHUP. They end the program at once, with no draft left, unless a command has work to save.

use atpg_sat::StopToken;
use signal_hook::consts::{SIGINT, SIGTERM};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

pub(crate) const STATUS: u8 = 130;

pub(crate) static INTERRUPT: LazyLock<StopToken> = LazyLock::new(StopToken::default);
static IS_FATAL: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));

pub(crate) fn install() {
    if let Err(error) = listen() {
        log::warn!("an interrupt will not save the work: {error}");
    }
}

/// Whether the process is known to have started with this signal at its default, which `nohup` changes.
#[cfg(unix)]
fn is_heeded(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_some_and(|mask| mask >> (signal - 1) & 1 == 0)
}

/// A handler may not take a lock or walk a folder, so a thread does the work.
#[cfg(unix)]
fn listen() -> io::Result<()> {
    use signal_hook::consts::SIGHUP;
    use signal_hook::iterator::Signals;
    let mut signals = Signals::new([SIGINT, SIGTERM].into_iter().chain(is_heeded(SIGHUP).then_some(SIGHUP)))?;
    let watch = move || {
        for signal in signals.forever() {
            // A terminal that closes sends SIGHUP twice, and nobody means by that to lose the work.
            if signal == SIGHUP && has_come() {
                continue;
            } else if IS_FATAL.swap(true, Ordering::SeqCst) || has_come() {
                atpg_sat::abandon(STATUS.into());
            }
            INTERRUPT.stop();
        }
    };
    std::thread::Builder::new().name("signals".to_owned()).spawn(watch).map(drop)
}

#[cfg(not(unix))]
fn listen() -> io::Result<()> {
    use signal_hook::flag;
    for signal in [SIGINT, SIGTERM] {
        // They run in this order, so a second signal is always fatal.
        flag::register_conditional_shutdown(signal, STATUS.into(), IS_FATAL.clone())?;
        flag::register(signal, IS_FATAL.clone())?;
        flag::register(signal, INTERRUPT.flag())?;
    }
    Ok(())
}

/// From now on, a first signal only stops the token.
pub(crate) fn defer() {
    IS_FATAL.store(has_come(), Ordering::SeqCst);
}

pub(crate) fn has_come() -> bool {
    INTERRUPT.is_stopped()
}
