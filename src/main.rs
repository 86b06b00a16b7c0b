//! The `regolog` command.

#[global_allocator]
static ALLOCATOR: regolog::cli::Allocator = regolog::cli::Allocator;

fn main() -> std::process::ExitCode {
    regolog::cli::main()
}
