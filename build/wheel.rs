//! Downloads Z3 from its wheel on PyPI.

use std::path::{Path, PathBuf};

use crate::{Result, check_version, library_in, output, pip, setting, store};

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
    let mut command = pip::unpacking(&format!("z3-solver=={VERSION}"), folder).ok_or("pip is not installed")?;
    output(&mut command).map(drop)
}
