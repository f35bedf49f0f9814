use std::process::ExitCode;

fn main() -> ExitCode {
    ExitCode::from(verhulst::cli::main(std::env::args_os()))
}
