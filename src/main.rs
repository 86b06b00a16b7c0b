//! The `regolog` command.

fn main() -> std::process::ExitCode {
    regolog::cli::main()
}
