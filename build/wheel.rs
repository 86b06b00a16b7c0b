//! Downloads Z3 from its wheel on PyPI.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Result, check_version, library_in, output, setting, store};

const VERSION: &str = "5.4.1.0";

/// The wheel's library, downloaded unless an earlier build did so.
pub fn library() -> Result<PathBuf> {
    let forbidden = setting("REGOLOG_Z3_NO_DOWNLOAD").is_some_and(|value| value != "0");
    store::copy(&format!("z3-{VERSION}"), |scratch| {
        if forbidden {
            return Err("REGOLOG_Z3_NO_DOWNLOAD forbids downloading it".to_owned());
        }
        install(scratch).map_err(|why| format!("downloading it failed ({why})"))?;
        let library = library_in(scratch).ok_or("the downloaded package holds no library")?;
        check_version(&library)?;
        Ok(library)
    })
}

fn install(folder: &Path) -> Result<()> {
    let installers: [(&str, &[&str]); 4] = [("python3", &["-m", "pip"]), ("pip3", &[]), ("pip", &[]), ("uv", &["pip"])];
    let mut installer = installers
        .into_iter()
        .map(|(program, prefix)| {
            move || {
                let mut command = Command::new(program);
                command.args(prefix).arg("install").env("PIP_DISABLE_PIP_VERSION_CHECK", "1");
                command
            }
        })
        .find(|command| output(command().arg("--help")).is_ok())
        .ok_or("pip is not installed")?();
    installer.args(["--quiet", "--no-deps", "--only-binary", ":all:", "--target"]).arg(folder);
    // pip refuses `--target` together with a configured `--user`.
    output(installer.arg(format!("z3-solver=={VERSION}")).env("PIP_USER", "0")).map(drop)
}
