//! The command that unpacks a Python package into a folder.

use std::path::Path;
use std::process::Command;

/// `None` if neither pip nor uv is installed. It keeps the user's settings for indexes and proxies.
pub fn unpacking(requirement: &str, folder: &Path) -> Option<Command> {
    let installers: [(&str, &[&str]); 4] = [("python3", &["-m", "pip"]), ("pip3", &[]), ("pip", &[]), ("uv", &["pip"])];
    let install = |(program, prefix): (&str, &[&str])| {
        let mut command = Command::new(program);
        command.args(prefix).arg("install").env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
        // These settings are about installing into Python, which `--target` leaves alone. Yet pip refuses it under them.
        command.envs(["PIP_USER", "PIP_REQUIRE_VIRTUALENV", "PIP_REQUIRE_VENV"].map(|setting| (setting, "0")));
        command
    };
    let works = |&installer: &_| install(installer).arg("--help").output().is_ok_and(|ended| ended.status.success());
    let mut command = install(installers.into_iter().find(works)?);
    command.args(["--quiet", "--no-deps", "--only-binary", ":all:", "--target"]).arg(folder).arg(requirement);
    Some(command)
}
