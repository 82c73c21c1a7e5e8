//! Shell completions and the man page, made from the definition of the command line.

use crate::args::Cli;
use clap::CommandFactory;
use clap_complete::Shell;
use clap_mangen::Man;
use std::io;

pub(crate) fn completions(shell: Shell) -> String {
    let mut text = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "atpg-sat", &mut text);
    String::from_utf8_lossy(&text).into_owned()
}

/// One page, with a section for each command.
pub(crate) fn page() -> String {
    let (mut program, mut text) = (Cli::command().disable_help_subcommand(true), Vec::new());
    program.build();
    let mut render = || -> io::Result<()> {
        let whole = Man::new(program.clone());
        let parts = [
            Man::render_title,
            Man::render_name_section,
            Man::render_synopsis_section,
            Man::render_options_section,
            Man::render_extra_section,
        ];
        parts.into_iter().try_for_each(|part| part(&whole, &mut text))?;
        for command in program.get_subcommands() {
            let (page, mut section) = (
                Man::new(command.clone().mut_args(|arg| arg.clone().hide(arg.is_hide_set() || arg.is_global_set()))),
                Vec::new(),
            );
            [Man::render_description_section, Man::render_synopsis_section, Man::render_options_section]
                .into_iter()
                .try_for_each(|part| part(&page, &mut section))?;
            let heading = format!(".SH \"{}\"", command.get_name().to_uppercase());
            text.extend(
                String::from_utf8_lossy(&section)
                    .replace(".SH", ".SS")
                    .replacen(".SS DESCRIPTION", &heading, 1)
                    .bytes(),
            );
        }
        Ok(())
    };
    render().expect("writing to memory does not fail");
    String::from_utf8_lossy(&text).into_owned()
}
