//! The `atpg-sat` program.

fn main() -> std::process::ExitCode {
    atpg_sat::__main()
}
